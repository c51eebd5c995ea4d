"""Android's Binder and the framework above it, on real OS processes.

Each name is imported on first use, so a program pays only for what it touches. docs/api.md
lists what is promised of each; the modules under this one are internal. Type checkers cannot
follow a lazy import, so a new name also goes in `__init__.pyi`.
"""

__version__ = "0.1.0"

_SUBMODULES = ("aidl", "aio", "rpc")
_NAMES_BY_MODULE = {
    "app.activity": "Activity SuperNotCalledException",
    "app.activity_manager": "ActivityManager",
    "app.activity_options": "ActivityOptions",
    "app.activity_task_manager": "ActivityNotFoundException",
    "app.alarm_manager": "AlarmManager",
    "app.application": "Application ZygotePreload",
    "app.application_exit_info": "ApplicationExitInfo",
    "app.intent_service": "IntentService",
    "app.job.job_info": "JobInfo",
    "app.job.job_parameters": "JobParameters",
    "app.job.job_scheduler": "JobScheduler",
    "app.job.job_service": "JobService",
    "app.job.job_work_item": "JobWorkItem",
    "app.leaving_intent": "FileUriExposedException",
    "app.notification": "Notification StatusBarNotification",
    "app.notification_channel": "NotificationChannel",
    "app.notification_manager": "NotificationManager",
    "app.pending_intent": "PendingIntent",
    "app.runtime.context_impl": "BackgroundServiceStartNotAllowedException",
    "app.service": "Service",
    "app.system_service": "SystemService",
    "base.errors": "DeviceError",
    "base.records.events": "trace_section",
    "binder.binder": "Binder",
    "binder.call_limit": "CallTimeoutException call_timeout",
    "content.attribution": "AttributionSource ContextParams",
    "content.broadcast_receiver": "BroadcastReceiver PendingResult ReceiverCallNotAllowedException",
    "content.clip_data": "ClipData ClipDescription",
    "content.component_callbacks": "ComponentCallbacks2",
    "content.component_name": "ComponentName",
    "content.content_observer": "ContentObserver",
    "content.content_provider": "ContentProvider",
    "content.content_provider_client": "ContentProviderClient",
    "content.content_provider_operation": "ContentProviderOperation ContentProviderResult",
    "content.content_resolver": "ContentResolver",
    "content.content_uris": "ContentUris",
    "content.content_values": "ContentValues",
    "content.context": "Context",
    "content.context_wrapper": "ContextWrapper",
    "content.cursor": "Cursor CursorIndexOutOfBoundsException MatrixCursor StaleDataException",
    "content.intent": "Intent",
    "content.intent_filter": "IntentFilter",
    "content.intent_uri": "URISyntaxException",
    "content.java_numbers": "NumberFormatException",
    "content.package_info": """
        ActivityInfo ApplicationInfo ComponentInfo PackageInfo PackageItemInfo PathPermission
        PermissionGroupInfo PermissionInfo ProviderInfo ResolveInfo ServiceInfo
    """,
    "content.package_manager": "PackageManager",
    "content.pattern_matcher": "PatternMatcher",
    "content.provider_exceptions": """
        FileNotFoundException OperationApplicationException OperationCanceledException
        SQLiteAbortException SQLiteBlobTooBigException SQLiteConstraintException
        SQLiteDatabaseCorruptException SQLiteDiskIOException SQLiteException SQLiteFullException
    """,
    "content.service_connection": "ServiceConnection",
    "content.shared_preferences": "SharedPreferences",
    "content.sqlite_cursor": "SQLiteCursor",
    "content.uri": "Uri",
    "content.uri_matcher": "UriMatcher",
    "content.uri_permission": "UriPermission",
    "device.device": "Device",
    "device.device_clock": "DeviceClock",
    "device.fakes.fake": "Fake FakeCall",
    "device.faults.faults": "DeviceFaults Fault",
    "device.tracing.device_trace": "DeviceTrace",
    "ipc.binder_proxy": "BinderProxy",
    "ipc.process_state": "ProcessState",
    "marshalling.interface": "IInterface",
    "marshalling.parcelable_holder": "ParcelableHolder",
    "os.build": "Build",
    "os.bundle": "Bundle PersistableBundle",
    "os.handler": "Handler",
    "os.handler_thread": "HandlerThread",
    "os.hello_world_manager": "HelloWorldManager",
    "os.lazy_service_registrar": "LazyServiceRegistrar",
    "os.log": "Log",
    "os.looper": "Looper",
    "os.message": "Message",
    "os.message_queue": "MessageQueue",
    "os.messenger": "Messenger",
    "os.parcel_file_descriptor": "ParcelFileDescriptor",
    "os.power_manager": "PowerManager",
    "os.process": "Process",
    "os.remote_callback_list": "RemoteCallbackList",
    "os.result_receiver": "ResultReceiver",
    "os.service_manager": "ServiceManager",
    "os.shared_memory": "SharedMemory",
    "os.system_clock": "SystemClock",
    "os.system_failures": "DeadSystemRuntimeException",
    "os.system_properties": "SystemProperties",
    "trace.event": "TraceEvent",
    "trace.trace": "Trace",
    "wire.exceptions": """
        AndroidException AndroidRuntimeException BadParcelableException DeadObjectException
        ForegroundServiceStartNotAllowedException ForegroundServiceTypeException
        IllegalArgumentException IllegalStateException InvalidForegroundServiceTypeException
        MissingForegroundServiceTypeException NetworkOnMainThreadException NoSuchElementException
        NullPointerException ParcelableException RemoteException RuntimeException SecurityException
        ServiceSpecificException ServiceStartNotAllowedException
        StartForegroundCalledOnStoppedServiceException TransactionTooLargeException
        UnsupportedOperationException
    """,
    "wire.ibinder": "IBinder",
    "wire.parcel.parcel": "Parcel Parcelable",
    "wire.parcel.registry": "parcelable",
    "wire.parcel.value_types": """
        BooleanArray Byte Char CharArray CharSequence CharSequenceArray DoubleArray Float FloatArray
        IntArray Long LongArray ObjectArray ParcelableArray Serializable Short ShortArray Size SizeF
        SparseArray SparseBooleanArray StringArray
    """,
}
_MODULE_OF = {name: module for module, names in _NAMES_BY_MODULE.items() for name in names.split()}

__all__ = sorted([*_MODULE_OF, "aidl"])


def __getattr__(name: str) -> object:
    from importlib import import_module

    if name in _SUBMODULES:
        return import_module(f"binderpy.{name}")
    if name not in _MODULE_OF:
        raise AttributeError(f"module 'binderpy' has no attribute {name!r}")
    globals()[name] = value = getattr(import_module(f"binderpy.{_MODULE_OF[name]}"), name)
    if isinstance(value, type):
        import_module("binderpy.base.spelling").hint_java_spellings(value)
    return value


def __dir__() -> list[str]:
    return [*_MODULE_OF, *_SUBMODULES]
