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
# What `--user` takes in Android's shell (UserHandle.parseUserArg). A device has only the user 0.
USER_NAMES = ("0", "current", "cur", "all")


def parse_id(text: str) -> int | None:
    """Read a uid, a pid or the like. Returns None unless it is digits that fit a Java int."""
    is_number = text.isascii() and text.isdigit() and len(text) <= 10  # `int` refuses huge texts.
    return int(text) if is_number and int(text) < 2**31 else None
