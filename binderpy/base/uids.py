"""The Android uids that mean something to every layer (android_filesystem_config.h)."""

ROOT_UID = 0
SYSTEM_UID = 1000
SHELL_UID = 2000
NOBODY_UID = 9999
FIRST_APPLICATION_UID = 10000
APP_UIDS = range(FIRST_APPLICATION_UID, 20000)
ISOLATED_UIDS = range(99000, 100000)
APP_ZYGOTE_UIDS = range(90000, 99000)  # For the isolated processes that app zygotes fork.
UIDS_PER_APP_ZYGOTE = 100
