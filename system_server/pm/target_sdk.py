"""Which SDK an app targets. Gradle holds a real app's target, so its manifest often names none."""

import re
from collections.abc import Iterator

from system_server.pm.attributes import Attributes, parse_integer
from system_server.pm.package import PackageSetting, TargetOrigin
from system_server.pm.platform import DEFAULT_TARGET_SDK, SDK_VERSION
from system_server.pm.xml_reader import Element

# What a manifest can name, and SDK 25 lacked.
_NEWER_TAGS = """
    attribution processes profileable property queries sdk-library static-library
    uses-native-library uses-sdk-library uses-split uses-static-library
"""
_NEWER_ATTRIBUTES = """
    allowAudioPlaybackCapture allowNativeHeapPointerTagging appCategory appComponentFactory
    attributionTags autoRevokePermissions classLoader colorMode compileSdkVersion
    compileSdkVersionCodename crossProfile dataExtractionRules enableOnBackInvokedCallback
    forceQueryable forceUriPermissions foregroundServiceType gwpAsanMode hasFragileUserData
    inheritShowWhenLocked isolatedSplits knownActivityEmbeddingCerts knownCerts localeConfig
    maxAspectRatio memtagMode mimeGroup minAspectRatio nativeHeapZeroInitialized
    pathAdvancedPattern pathSuffix preferMinimalPostProcessing preserveLegacyExternalStorage
    requestLegacyExternalStorage requestRawExternalStorageAccess rotationAnimation
    sharedUserMaxSdkVersion showWhenLocked splitName sspAdvancedPattern sspSuffix
    targetSandboxVersion turnScreenOn useAppZygote useEmbeddedDex usesPermissionFlags
    visibleToInstantApps zygotePreloadName
"""
_NEWER_PERMISSIONS = r"""
    ACCEPT_HANDOVER ACCESS_BACKGROUND_LOCATION ACCESS_MEDIA_LOCATION ACTIVITY_RECOGNITION
    ANSWER_PHONE_CALLS BIND_AUTOFILL_SERVICE BIND_CONTROLS BIND_CREDENTIAL_PROVIDER_SERVICE
    BLUETOOTH_(ADVERTISE|CONNECT|SCAN) BODY_SENSORS_BACKGROUND DETECT_SCREEN_CAPTURE
    FOREGROUND_SERVICE\w* HIDE_OVERLAY_WINDOWS HIGH_SAMPLING_RATE_SENSORS MANAGE_EXTERNAL_STORAGE
    MANAGE_MEDIA MANAGE_OWN_CALLS NEARBY_WIFI_DEVICES POST_NOTIFICATIONS QUERY_ALL_PACKAGES
    READ_BASIC_PHONE_STATE READ_MEDIA_\w+ READ_PHONE_NUMBERS REQUEST_COMPANION_\w+
    REQUEST_DELETE_PACKAGES RUN_USER_INITIATED_JOBS SCHEDULE_EXACT_ALARM
    START_ACTIVITIES_FROM_BACKGROUND START_FOREGROUND_SERVICES_FROM_BACKGROUND USE_BIOMETRIC
    USE_EXACT_ALARM USE_FULL_SCREEN_INTENT UWB_RANGING
"""
_NEWER_VALUES = (
    rf"android\.permission\.({'|'.join(_NEWER_PERMISSIONS.split())})|singleInstancePerTask"
)


def choose_target(
    read: Attributes,
    manifest: Element,
    names_package: bool,
    given: int | None,
    installed: PackageSetting | None,
) -> tuple[int, TargetOrigin]:
    if given:
        return given, "given"
    if declared := _declared_target(read, manifest):
        return declared, "manifest"
    if installed is not None and installed.target_origin in ("given", "kept"):
        return installed.target_sdk, "kept"
    is_newer = not names_package or any(_newer_names(manifest))
    return SDK_VERSION if is_newer else DEFAULT_TARGET_SDK, "assumed"


def explain_target(setting: PackageSetting) -> str | None:
    """Say how the target was chosen, if neither the manifest nor this install named it."""
    if setting.target_origin == "kept":
        how = "kept from the last install"
    elif setting.target_origin != "assumed":
        return None
    elif setting.target_sdk == DEFAULT_TARGET_SDK:
        how = "assumed, which has none of the newer restrictions"
    elif name := next(_newer_names(setting.manifest), None):
        how = f"assumed, because it has {name}"
    else:
        how = "assumed, because it has no package attribute"
    return f"the manifest names no target, so target SDK {setting.target_sdk} is {how}"


def _declared_target(read: Attributes, manifest: Element) -> int:
    target = 0
    for element in manifest.find_all("uses-sdk"):
        written = read.known(element, "targetSdkVersion")
        if written is not None and not re.fullmatch(r"[1-9][0-9]{0,4}", written):
            problem = f'android:targetSdkVersion="{written}" is no API level: use --target-sdk'
            raise read.fail(element, problem)
        target = int(written or target)
    return target


def _newer_names(manifest: Element) -> Iterator[str]:
    tags = set(_NEWER_TAGS.split())
    attributes = {f"android:{name}" for name in _NEWER_ATTRIBUTES.split()}
    elements = [manifest]
    for element in elements:  # The list grows in the loop.
        elements += element.children
        if element.tag in tags:
            yield f"<{element.tag}>"
        for name, value in element.attributes.items():
            if name in attributes:
                yield name
            elif name == "android:minSdkVersion":
                if (parse_integer(value) or 0) > DEFAULT_TARGET_SDK:
                    yield f'{name}="{value}"'
            elif value.startswith(("android.permission.", "single")) and re.fullmatch(
                _NEWER_VALUES, value
            ):
                yield value
