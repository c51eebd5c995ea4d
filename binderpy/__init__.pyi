# What type checkers and editors see. A test checks that `__init__.py` has the same names.

from binderpy import aidl as aidl
from binderpy import aio as aio
from binderpy import rpc as rpc
from binderpy.app.activity import Activity as Activity
from binderpy.app.activity import SuperNotCalledException as SuperNotCalledException
from binderpy.app.activity_manager import ActivityManager as ActivityManager
from binderpy.app.activity_options import ActivityOptions as ActivityOptions
from binderpy.app.activity_task_manager import (
    ActivityNotFoundException as ActivityNotFoundException,
)
from binderpy.app.alarm_manager import AlarmManager as AlarmManager
from binderpy.app.application import Application as Application
from binderpy.app.application import ZygotePreload as ZygotePreload
from binderpy.app.application_exit_info import ApplicationExitInfo as ApplicationExitInfo
from binderpy.app.intent_service import IntentService as IntentService
from binderpy.app.job.job_info import JobInfo as JobInfo
from binderpy.app.job.job_parameters import JobParameters as JobParameters
from binderpy.app.job.job_scheduler import JobScheduler as JobScheduler
from binderpy.app.job.job_service import JobService as JobService
from binderpy.app.job.job_work_item import JobWorkItem as JobWorkItem
from binderpy.app.leaving_intent import FileUriExposedException as FileUriExposedException
from binderpy.app.notification import Notification as Notification
from binderpy.app.notification import StatusBarNotification as StatusBarNotification
from binderpy.app.notification_channel import NotificationChannel as NotificationChannel
from binderpy.app.notification_manager import NotificationManager as NotificationManager
from binderpy.app.pending_intent import PendingIntent as PendingIntent
from binderpy.app.runtime.context_impl import (
    BackgroundServiceStartNotAllowedException as BackgroundServiceStartNotAllowedException,
)
from binderpy.app.service import Service as Service
from binderpy.app.system_service import SystemService as SystemService
from binderpy.base.errors import DeviceError as DeviceError
from binderpy.base.records.events import trace_section as trace_section
from binderpy.binder.binder import Binder as Binder
from binderpy.binder.call_limit import CallTimeoutException as CallTimeoutException
from binderpy.binder.call_limit import call_timeout as call_timeout
from binderpy.content.attribution import AttributionSource as AttributionSource
from binderpy.content.attribution import ContextParams as ContextParams
from binderpy.content.broadcast_receiver import BroadcastReceiver as BroadcastReceiver
from binderpy.content.broadcast_receiver import PendingResult as PendingResult
from binderpy.content.broadcast_receiver import (
    ReceiverCallNotAllowedException as ReceiverCallNotAllowedException,
)
from binderpy.content.clip_data import ClipData as ClipData
from binderpy.content.clip_data import ClipDescription as ClipDescription
from binderpy.content.component_callbacks import ComponentCallbacks2 as ComponentCallbacks2
from binderpy.content.component_name import ComponentName as ComponentName
from binderpy.content.content_observer import ContentObserver as ContentObserver
from binderpy.content.content_provider import ContentProvider as ContentProvider
from binderpy.content.content_provider_client import (
    ContentProviderClient as ContentProviderClient,
)
from binderpy.content.content_provider_operation import (
    ContentProviderOperation as ContentProviderOperation,
)
from binderpy.content.content_provider_operation import (
    ContentProviderResult as ContentProviderResult,
)
from binderpy.content.content_resolver import ContentResolver as ContentResolver
from binderpy.content.content_uris import ContentUris as ContentUris
from binderpy.content.content_values import ContentValues as ContentValues
from binderpy.content.context import Context as Context
from binderpy.content.context_wrapper import ContextWrapper as ContextWrapper
from binderpy.content.cursor import Cursor as Cursor
from binderpy.content.cursor import (
    CursorIndexOutOfBoundsException as CursorIndexOutOfBoundsException,
)
from binderpy.content.cursor import MatrixCursor as MatrixCursor
from binderpy.content.cursor import StaleDataException as StaleDataException
from binderpy.content.intent import Intent as Intent
from binderpy.content.intent_filter import IntentFilter as IntentFilter
from binderpy.content.intent_uri import URISyntaxException as URISyntaxException
from binderpy.content.java_numbers import NumberFormatException as NumberFormatException
from binderpy.content.package_info import ActivityInfo as ActivityInfo
from binderpy.content.package_info import ApplicationInfo as ApplicationInfo
from binderpy.content.package_info import ComponentInfo as ComponentInfo
from binderpy.content.package_info import PackageInfo as PackageInfo
from binderpy.content.package_info import PackageItemInfo as PackageItemInfo
from binderpy.content.package_info import PathPermission as PathPermission
from binderpy.content.package_info import PermissionGroupInfo as PermissionGroupInfo
from binderpy.content.package_info import PermissionInfo as PermissionInfo
from binderpy.content.package_info import ProviderInfo as ProviderInfo
from binderpy.content.package_info import ResolveInfo as ResolveInfo
from binderpy.content.package_info import ServiceInfo as ServiceInfo
from binderpy.content.package_manager import PackageManager as PackageManager
from binderpy.content.pattern_matcher import PatternMatcher as PatternMatcher
from binderpy.content.provider_exceptions import FileNotFoundException as FileNotFoundException
from binderpy.content.provider_exceptions import (
    OperationApplicationException as OperationApplicationException,
)
from binderpy.content.provider_exceptions import (
    OperationCanceledException as OperationCanceledException,
)
from binderpy.content.provider_exceptions import SQLiteAbortException as SQLiteAbortException
from binderpy.content.provider_exceptions import (
    SQLiteBlobTooBigException as SQLiteBlobTooBigException,
)
from binderpy.content.provider_exceptions import (
    SQLiteConstraintException as SQLiteConstraintException,
)
from binderpy.content.provider_exceptions import (
    SQLiteDatabaseCorruptException as SQLiteDatabaseCorruptException,
)
from binderpy.content.provider_exceptions import SQLiteDiskIOException as SQLiteDiskIOException
from binderpy.content.provider_exceptions import SQLiteException as SQLiteException
from binderpy.content.provider_exceptions import SQLiteFullException as SQLiteFullException
from binderpy.content.service_connection import ServiceConnection as ServiceConnection
from binderpy.content.shared_preferences import SharedPreferences as SharedPreferences
from binderpy.content.sqlite_cursor import SQLiteCursor as SQLiteCursor
from binderpy.content.uri import Uri as Uri
from binderpy.content.uri_matcher import UriMatcher as UriMatcher
from binderpy.content.uri_permission import UriPermission as UriPermission
from binderpy.device.device import Device as Device
from binderpy.device.device_clock import DeviceClock as DeviceClock
from binderpy.device.fakes.fake import Fake as Fake
from binderpy.device.fakes.fake import FakeCall as FakeCall
from binderpy.device.faults.faults import DeviceFaults as DeviceFaults
from binderpy.device.faults.faults import Fault as Fault
from binderpy.device.tracing.device_trace import DeviceTrace as DeviceTrace
from binderpy.ipc.binder_proxy import BinderProxy as BinderProxy
from binderpy.ipc.process_state import ProcessState as ProcessState
from binderpy.marshalling.interface import IInterface as IInterface
from binderpy.marshalling.parcelable_holder import ParcelableHolder as ParcelableHolder
from binderpy.os.build import Build as Build
from binderpy.os.bundle import Bundle as Bundle
from binderpy.os.bundle import PersistableBundle as PersistableBundle
from binderpy.os.handler import Handler as Handler
from binderpy.os.handler_thread import HandlerThread as HandlerThread
from binderpy.os.hello_world_manager import HelloWorldManager as HelloWorldManager
from binderpy.os.lazy_service_registrar import LazyServiceRegistrar as LazyServiceRegistrar
from binderpy.os.log import Log as Log
from binderpy.os.looper import Looper as Looper
from binderpy.os.message import Message as Message
from binderpy.os.message_queue import MessageQueue as MessageQueue
from binderpy.os.messenger import Messenger as Messenger
from binderpy.os.parcel_file_descriptor import ParcelFileDescriptor as ParcelFileDescriptor
from binderpy.os.power_manager import PowerManager as PowerManager
from binderpy.os.process import Process as Process
from binderpy.os.remote_callback_list import RemoteCallbackList as RemoteCallbackList
from binderpy.os.result_receiver import ResultReceiver as ResultReceiver
from binderpy.os.service_manager import ServiceManager as ServiceManager
from binderpy.os.shared_memory import SharedMemory as SharedMemory
from binderpy.os.system_clock import SystemClock as SystemClock
from binderpy.os.system_failures import DeadSystemRuntimeException as DeadSystemRuntimeException
from binderpy.os.system_properties import SystemProperties as SystemProperties
from binderpy.trace.event import TraceEvent as TraceEvent
from binderpy.trace.trace import Trace as Trace
from binderpy.wire.exceptions import AndroidException as AndroidException
from binderpy.wire.exceptions import AndroidRuntimeException as AndroidRuntimeException
from binderpy.wire.exceptions import BadParcelableException as BadParcelableException
from binderpy.wire.exceptions import DeadObjectException as DeadObjectException
from binderpy.wire.exceptions import (
    ForegroundServiceStartNotAllowedException as ForegroundServiceStartNotAllowedException,
)
from binderpy.wire.exceptions import (
    ForegroundServiceTypeException as ForegroundServiceTypeException,
)
from binderpy.wire.exceptions import IllegalArgumentException as IllegalArgumentException
from binderpy.wire.exceptions import IllegalStateException as IllegalStateException
from binderpy.wire.exceptions import (
    InvalidForegroundServiceTypeException as InvalidForegroundServiceTypeException,
)
from binderpy.wire.exceptions import (
    MissingForegroundServiceTypeException as MissingForegroundServiceTypeException,
)
from binderpy.wire.exceptions import (
    NetworkOnMainThreadException as NetworkOnMainThreadException,
)
from binderpy.wire.exceptions import NoSuchElementException as NoSuchElementException
from binderpy.wire.exceptions import NullPointerException as NullPointerException
from binderpy.wire.exceptions import ParcelableException as ParcelableException
from binderpy.wire.exceptions import RemoteException as RemoteException
from binderpy.wire.exceptions import RuntimeException as RuntimeException
from binderpy.wire.exceptions import SecurityException as SecurityException
from binderpy.wire.exceptions import ServiceSpecificException as ServiceSpecificException
from binderpy.wire.exceptions import (
    ServiceStartNotAllowedException as ServiceStartNotAllowedException,
)
from binderpy.wire.exceptions import (
    StartForegroundCalledOnStoppedServiceException as StartForegroundCalledOnStoppedServiceException,  # noqa: E501
)
from binderpy.wire.exceptions import (
    TransactionTooLargeException as TransactionTooLargeException,
)
from binderpy.wire.exceptions import (
    UnsupportedOperationException as UnsupportedOperationException,
)
from binderpy.wire.ibinder import IBinder as IBinder
from binderpy.wire.parcel.parcel import Parcel as Parcel
from binderpy.wire.parcel.parcel import Parcelable as Parcelable
from binderpy.wire.parcel.registry import parcelable as parcelable
from binderpy.wire.parcel.value_types import BooleanArray as BooleanArray
from binderpy.wire.parcel.value_types import Byte as Byte
from binderpy.wire.parcel.value_types import Char as Char
from binderpy.wire.parcel.value_types import CharArray as CharArray
from binderpy.wire.parcel.value_types import CharSequence as CharSequence
from binderpy.wire.parcel.value_types import CharSequenceArray as CharSequenceArray
from binderpy.wire.parcel.value_types import DoubleArray as DoubleArray
from binderpy.wire.parcel.value_types import Float as Float
from binderpy.wire.parcel.value_types import FloatArray as FloatArray
from binderpy.wire.parcel.value_types import IntArray as IntArray
from binderpy.wire.parcel.value_types import Long as Long
from binderpy.wire.parcel.value_types import LongArray as LongArray
from binderpy.wire.parcel.value_types import ObjectArray as ObjectArray
from binderpy.wire.parcel.value_types import ParcelableArray as ParcelableArray
from binderpy.wire.parcel.value_types import Serializable as Serializable
from binderpy.wire.parcel.value_types import Short as Short
from binderpy.wire.parcel.value_types import ShortArray as ShortArray
from binderpy.wire.parcel.value_types import Size as Size
from binderpy.wire.parcel.value_types import SizeF as SizeF
from binderpy.wire.parcel.value_types import SparseArray as SparseArray
from binderpy.wire.parcel.value_types import SparseBooleanArray as SparseBooleanArray
from binderpy.wire.parcel.value_types import StringArray as StringArray

__version__: str
