"""The options and commands of Android 14's init, each with the number of arguments it takes."""

import sys


def _exactly(count: int) -> range:
    return range(count, count + 1)


def _at_least(count: int) -> range:
    return range(count, sys.maxsize)


def _table(*groups: tuple[range, str]) -> dict[str, range]:
    return {word: counts for counts, words in groups for word in words.split()}


OPTIONS = _table(
    (_exactly(0), "disabled gentle_kill oneshot override"),
    (_exactly(1), "restart_period timeout_period user"),
    (_exactly(2), "interface setenv"),
    (range(3), "critical"),
    (_at_least(1), "class onrestart"),
)

COMMANDS = _table(
    (_exactly(1), "start stop enable exec_start trigger class_start class_stop class_reset"),
    (_exactly(1), "interface_start interface_stop interface_restart"),
    (_exactly(2), "setprop export wait_for_prop"),
    (range(1, 3), "restart class_restart"),
)

# These need a real kernel, root, or Android's file system. They are checked and passed over.
KERNEL_OPTIONS = _table(
    (_exactly(0), "sigstop stdio_to_kmsg updatable shared_kallsyms"),
    (_exactly(1), "oom_score_adjust priority reboot_on_failure seclabel shutdown"),
    (_exactly(1), "memcg.limit_in_bytes memcg.limit_percent memcg.limit_property"),
    (_exactly(1), "memcg.soft_limit_in_bytes memcg.swappiness"),
    (_exactly(2), "enter_namespace file ioprio"),
    (_exactly(3), "rlimit"),
    (range(2), "console"),
    (range(1, 3), "namespace"),
    (range(3, 7), "socket"),
    (_at_least(0), "capabilities"),
    (_at_least(1), "group keycodes task_profiles writepid"),
)

KERNEL_COMMANDS = _table(
    (_exactly(0), "init_user0 load_persist_props load_system_props mark_post_data"),
    (_exactly(0), "remount_userdata enter_default_mount_ns update_linker_config"),
    (_exactly(0), "verity_update_state"),
    (_exactly(1), "bootchart domainname hostname ifup installkey load_exports loglevel"),
    (_exactly(1), "rm rmdir swapoff sysclktz umount"),
    (_exactly(2), "chmod copy copy_per_line symlink write"),
    (_exactly(3), "setrlimit"),
    (range(2), "perform_apex_config swapon_all umount_all"),
    (range(1, 3), "readahead wait"),
    (range(1, 7), "mkdir"),
    (range(2, 4), "chown"),
    (_at_least(0), "mount_all"),
    (_at_least(1), "exec exec_background insmod restorecon restorecon_recursive"),
    (_at_least(3), "mount"),
)
