"""Android's own types, which a file may use although no include root has them."""

import re
from itertools import takewhile

from binderpy.aidl.frontend.syntax import Declaration, Document
from binderpy.aidl.names import words

# Names that stand for a built-in type.
ALIASES = {
    "android.os.IBinder": "IBinder",
    "android.os.ParcelFileDescriptor": "ParcelFileDescriptor",
    "android.os.ParcelableHolder": "ParcelableHolder",
    "java.io.FileDescriptor": "FileDescriptor",
    "java.lang.CharSequence": "CharSequence",
    "java.lang.String": "String",
    "java.util.List": "List",
    "java.util.Map": "Map",
}

# An app's build knows the SDK's parcelables by their simple names, with no import.
_PARCELABLES = {
    "accessibilityservice": "AccessibilityServiceInfo",
    "accounts": "Account AccountAuthenticatorResponse AuthenticatorDescription",
    "app": "ApplicationErrorReport ApplicationExitInfo AutomaticZenRule Notification"
    " NotificationChannel NotificationChannelGroup PendingIntent Person PictureInPictureParams"
    " RemoteAction RemoteInput SearchableInfo WallpaperColors WallpaperInfo",
    "app.admin": "DeviceAdminInfo SystemUpdatePolicy",
    "app.job": "JobInfo JobParameters JobWorkItem",
    "app.usage": "ConfigurationStats StorageStats UsageEvents UsageStats",
    "appwidget": "AppWidgetProviderInfo",
    "bluetooth": "BluetoothClass BluetoothDevice BluetoothGattCharacteristic"
    " BluetoothGattDescriptor BluetoothGattService",
    "bluetooth.le": "AdvertiseData AdvertiseSettings ScanFilter ScanSettings",
    "content": "AttributionSource ClipData ClipDescription ComponentName ContentProviderOperation"
    " ContentProviderResult ContentValues Intent IntentFilter IntentSender LocusId PeriodicSync"
    " RestrictionEntry SyncAdapterType SyncInfo SyncRequest SyncResult SyncStats UriPermission",
    "content.pm": "ActivityInfo ApplicationInfo ConfigurationInfo FeatureInfo InstrumentationInfo"
    " LabeledIntent PackageInfo PackageStats PermissionGroupInfo PermissionInfo ProviderInfo"
    " ResolveInfo ServiceInfo SharedLibraryInfo ShortcutInfo Signature SigningInfo"
    " VersionedPackage",
    "content.res": "AssetFileDescriptor ColorStateList Configuration ObbInfo",
    "database": "CursorWindow",
    "gesture": "Gesture",
    "graphics": "Bitmap Insets Point PointF Rect RectF Region",
    "graphics.drawable": "Icon",
    "hardware": "HardwareBuffer",
    "hardware.camera2": "CaptureRequest",
    "hardware.usb": "UsbAccessory UsbConfiguration UsbDevice UsbEndpoint UsbInterface",
    "location": "Address Criteria GnssStatus Location",
    "media": "AudioAttributes AudioFormat MediaDescription MediaMetadata PlaybackParams Rating",
    "media.session": "PlaybackState",
    "media.tv": "TvInputInfo TvTrackInfo",
    "net": "DhcpInfo IpPrefix LinkAddress LinkProperties MacAddress Network NetworkCapabilities"
    " NetworkInfo NetworkRequest ProxyInfo RouteInfo Uri",
    "net.nsd": "NsdServiceInfo",
    "net.wifi": "ScanResult SupplicantState WifiConfiguration WifiEnterpriseConfig WifiInfo",
    "net.wifi.p2p": "WifiP2pConfig WifiP2pDevice WifiP2pGroup WifiP2pInfo",
    "nfc": "NdefMessage NdefRecord Tag",
    "os": "Bundle LocaleList Message Messenger ParcelUuid PatternMatcher PersistableBundle"
    " ResultReceiver SharedMemory UserHandle VibrationEffect WorkSource",
    "os.storage": "StorageVolume",
    "print": "PageRange PrintAttributes PrintDocumentInfo PrintJobId PrintJobInfo PrinterId"
    " PrinterInfo",
    "service.notification": "Condition StatusBarNotification",
    "telecom": "DisconnectCause PhoneAccount PhoneAccountHandle",
    "telephony": "CellIdentity CellInfo NeighboringCellInfo ServiceState SignalStrength"
    " SubscriptionInfo",
    "view": "DragEvent InputChannel InputDevice InputEvent KeyCharacterMap KeyEvent MotionEvent"
    " PointerIcon Surface SurfaceControl WindowId",
    "view.accessibility": "AccessibilityEvent AccessibilityNodeInfo AccessibilityWindowInfo",
    "view.autofill": "AutofillId AutofillValue",
    "view.inputmethod": "CompletionInfo CorrectionInfo EditorInfo ExtractedText"
    " ExtractedTextRequest InputBinding InputMethodInfo InputMethodSubtype",
    "widget": "RemoteViews",
}
BY_SIMPLE_NAME = {
    name: f"android.{package}.{name}"
    for package, names in _PARCELABLES.items()
    for name in names.split()
}

_KNOWN = frozenset(BY_SIMPLE_NAME.values())

# The framework's packages below `android`. It has more types in them than the list above.
_PACKAGE_TREES = words(
    "accessibilityservice accounts adservices animation app appwidget bluetooth companion content"
    " credentials database debug gesture graphics health inputmethodservice location net nfc os"
    " permission preference print printservice provider service speech telecom telephony text util"
    " uwb view webkit widget window"
)
# Only these exact packages count. Others near them, like android.hardware.light, are stable AIDL.
_PACKAGES = words(
    "hardware hardware.biometrics hardware.camera2 hardware.camera2.params hardware.display"
    " hardware.fingerprint hardware.input hardware.lights hardware.location hardware.usb media"
    " media.audiofx media.browse media.metrics media.midi media.projection media.session media.tv"
    " security security.keystore"
)


def may_have(name: str, user: Document) -> bool:
    """Whether a type that no root has can be one of Android's, when this file names it."""
    if name in _KNOWN:
        return True
    package = ".".join(takewhile(str.islower, name.split(".")[:-1]))
    return _is_in_framework(package) and not _is_hal(user)


def _is_in_framework(package: str) -> bool:
    top, _, below = package.partition(".")
    return top == "android" and (below in _PACKAGES or below.partition(".")[0] in _PACKAGE_TREES)


def _is_hal(document: Document) -> bool:
    """Whether this is a HAL's file. A HAL is built without the framework's types."""
    package = document.package
    if package.startswith(("android.", "vendor.")) and not _is_in_framework(package):
        return True
    return any(each.annotation("VintfStability") for each in document.declarations)


def is_guess(declaration: Declaration) -> bool:
    """Whether only its name says that this type exists."""
    return declaration.assumed and declaration.qualified_name not in _KNOWN


def guess_hint(declaration: Declaration | None) -> str:
    """A note to add to an error about a type that was only guessed. Empty for other types."""
    if not declaration or not is_guess(declaration):
        return ""
    return (
        f" (no include root has {declaration.qualified_name}, so it is taken for one of Android's"
        f" {declaration.kind}s; if it is an enum or has constants, include the root that has it)"
    )


def is_interface(qualified_name: str) -> bool:
    """Whether one of Android's types is an interface, which its name tells: `IRemoteCallback`."""
    return bool(re.match(r"I[A-Z]+[a-z]", qualified_name.rpartition(".")[2]))
