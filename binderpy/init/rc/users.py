"""The user names of Android, and their uids (android_filesystem_config.h)."""

import re

from binderpy.base.uids import FIRST_APPLICATION_UID, NOBODY_UID

_FIRST_VENDOR_UID = 2900
# Each run of names has consecutive uids.
_RUNS = {
    0: "root daemon bin sys",
    1000: """
        system radio bluetooth graphics input audio camera log compass mount wifi adb install media
        dhcp sdcard_rw vpn keystore usb drm mdnsr gps unused1 media_rw mtp unused2 drmrpc nfc
        sdcard_r clat loop_radio mediadrm package_info sdcard_pics sdcard_av sdcard_all logd
        shared_relro dbus tlsdate mediaex audioserver metrics_coll metricsd webserv debuggerd
        mediacodec cameraserver firewall trunks nvram dns dns_tether webview_zygote vehicle_network
        media_audio media_video media_image tombstoned media_obb ese ota_update automotive_evs
        lowpan hsm reserved_disk statsd incidentd secure_element lmkd llkd iorapd gpu_service
        network_stack gsid fsverity_cert credstore external_storage ext_data_rw ext_obb_rw
        context_hub virtualizationservice artd uwb thread_network diced dmesgd jc_weaver
        jc_strongbox jc_identitycred sdk_sandbox security_log_writer prng_seeder uprobestats
        cros_ec mmd
    """,
    2000: "shell cache diag",
    3001: "net_bt_admin net_bt inet net_raw net_admin net_bw_stats net_bw_acct",
    3009: "readproc wakelock uhid readtracefs virtualmachine",
    NOBODY_UID - 2: "everybody misc nobody",
}
UIDS = {name: uid for first, run in _RUNS.items() for uid, name in enumerate(run.split(), first)}


def uid_of(user: str) -> int | None:
    if match := re.fullmatch(r"(oem_|u0_a)?([0-9]{1,9})", user):
        return int(match[2]) + (FIRST_APPLICATION_UID if match[1] == "u0_a" else 0)
    # A phone's build numbers the vendor's own users from a file that is not on the partition.
    return _FIRST_VENDOR_UID if user.startswith(("vendor_", "odm_")) else UIDS.get(user)
