"""Watching, signalling and reaping processes, and what a process sets for itself."""

import fcntl
import os
import resource
import signal
import threading
import time
from contextlib import suppress
from typing import Any

from binderpy.base.platform import libc

# A failed check in C++ or Rust may end with SIGTRAP, and a forbidden system call ends with SIGSYS.
CRASH_SIGNALS = (
    signal.SIGSEGV, signal.SIGABRT, signal.SIGBUS, signal.SIGILL, signal.SIGFPE, signal.SIGTRAP,
    signal.SIGSYS,
)  # fmt: skip

_SYS_PIDFD_SEND_SIGNAL, _SYS_PIDFD_OPEN = 424, 434  # The same on x86, Arm, POWER and RISC-V.
_P_PIDFD = 3
_PR_SET_PDEATHSIG, _PR_SET_CHILD_SUBREAPER = 1, 36
_RLIMIT_LOCKS = 10
_PF_EXITING = 0x4  # In the flags that /proc/PID/stat shows.
_TERMINAL_SIGNALS = {signal.SIGINT, signal.SIGQUIT, signal.SIGHUP, signal.SIGTSTP}
# These wait for init's SignalFd. Not even a thread that `sitecustomize` starts may take them.
_BLOCKED_AT_START = {*_TERMINAL_SIGNALS, signal.SIGCHLD, signal.SIGTERM}


def open_process(pid: int) -> int:
    """A descriptor that turns readable when `pid` exits. ProcessLookupError if it is gone."""
    return libc.call("syscall", _SYS_PIDFD_OPEN, pid, 0)


def send_signal(process: int, signum: int) -> None:
    """Signal the process behind a descriptor from `open_process`. A reused pid is never hit."""
    libc.call("syscall", _SYS_PIDFD_SEND_SIGNAL, process, signum, 0, 0)


def is_own_child(process: int) -> bool:
    """Whether a descriptor from `open_process` is that of a child that we have yet to reap."""
    try:
        os.waitid(_P_PIDFD, process, os.WEXITED | os.WNOHANG | os.WNOWAIT)
    except ChildProcessError:
        return False
    return True


def reap(process: int) -> None:
    """Wait for the exit of the process behind this descriptor, if it is our child."""
    with suppress(ChildProcessError):
        os.waitid(_P_PIDFD, process, os.WEXITED)


def spawn_detached(
    command: list[str], environment: dict[str, str], stdin: int | None, output: int | None
) -> int:
    """Start a program, and return its pid. A stream that is None is /dev/null.

    Some builds refuse `posix_spawn(setsid=True)`, so the program calls `leave_terminal` first.
    Until it has, the terminal's signals are blocked. SIGCHLD and SIGTERM stay blocked.
    """
    streams = [(1, output), (2, output), (0, stdin)]
    # The copies come first, as a process that has closed its standard streams reuses their numbers.
    actions: list[tuple[Any, ...]] = [
        *((os.POSIX_SPAWN_DUP2, fd, to) for to, fd in streams if fd is not None),
        *((os.POSIX_SPAWN_OPEN, to, os.devnull, os.O_RDWR, 0) for to, fd in streams if fd is None),
    ]
    return os.posix_spawn(
        command[0], command, environment, file_actions=actions, setsigmask=_BLOCKED_AT_START
    )


def leave_terminal() -> None:
    """Start a new session, so the terminal's signals no longer come. Drops the pending ones."""
    with suppress(PermissionError):  # A shell started us, as the leader of a process group.
        os.setsid()
    while signal.sigtimedwait(_TERMINAL_SIGNALS, 0):
        pass
    signal.pthread_sigmask(signal.SIG_UNBLOCK, _TERMINAL_SIGNALS)


def inherited_settings() -> object:
    """A value that changes with what a new child would inherit, such as the umask and limits."""
    fields = (b"Umask", b"Uid", b"Gid", b"Groups", b"SigIgn", b"Cap", b"NoNew", b"Secc", b"Cpus")
    with open("/proc/self/status", "rb") as status, open("/proc/self/limits", "rb") as limits:
        settings = tuple(line for line in status if line.startswith(fields))
        return settings, limits.read(), os.getpriority(os.PRIO_PROCESS, 0)


def close_descriptors(keep: int = 2) -> None:
    """Close all but the standard streams and `keep`."""
    os.closerange(3, keep)
    os.closerange(max(keep + 1, 3), os.sysconf("SC_OPEN_MAX"))


def die_with_parent(signum: int) -> None:
    """Get `signum` when the forking thread ends. The caller then rechecks `os.getppid()`."""
    libc.call("prctl", _PR_SET_PDEATHSIG, signum, 0, 0, 0)


def group_dies_with(pipe: int) -> None:
    """The kernel kills this process's own group when the pipe's other end closes, or is written to.

    It holds on to the group itself, not to its number, so a reused pid is never hit.
    """
    os.setpgid(0, 0)
    os.set_inheritable(pipe, True)
    fcntl.fcntl(pipe, fcntl.F_SETOWN, -os.getpid())
    fcntl.fcntl(pipe, fcntl.F_SETSIG, signal.SIGKILL)
    fcntl.fcntl(pipe, fcntl.F_SETFL, os.O_ASYNC)


def adopt_orphans() -> None:
    """Become the parent of any descendant whose own parent dies, as pid 1 would."""
    libc.call("prctl", _PR_SET_CHILD_SUBREAPER, 1, 0, 0, 0)


def mark_descendants() -> None:
    """Put this process's pid on it and on all that it starts, for `marked_by` to read.

    A program can leave its parent, group, session and environment behind, but it keeps its resource
    limits. So the pid is stored as the limit on file locks, which Linux does not enforce.
    """
    with suppress(ValueError):  # The hard limit is lower than the pid.
        resource.setrlimit(_RLIMIT_LOCKS, (os.getpid(), resource.getrlimit(_RLIMIT_LOCKS)[1]))


def marked_by(pid: int) -> int:
    """The nearest ancestor of `pid` that called `mark_descendants`, whether or not it lives."""
    return resource.prlimit(pid, _RLIMIT_LOCKS)[0]


def proc_file(pid: int, name: str) -> bytes:
    """Read a file in the /proc folder of a process or a thread. Empty once that has gone."""
    with suppress(OSError), open(f"/proc/{pid}/{name}", "rb", 0) as file:
        return file.read()
    return b""


def command_line(pid: int) -> bytes:
    """The arguments of `pid`, each ended by a zero byte. Empty once the process has died."""
    return proc_file(pid, "cmdline")


def blocks_signal(pid: int, signum: int) -> bool:
    """Whether the main thread of `pid` blocks this signal, as it does while the handler runs."""
    mask = proc_file(pid, "status").partition(b"\nSigBlk:")[2].partition(b"\n")[0]
    return bool(int(mask or b"0", 16) >> (signum - 1) & 1)


def child_pids() -> list[int]:
    """The children of this single-threaded process, the adopted and the unreaped included."""
    try:
        with open(f"/proc/self/task/{os.getpid()}/children") as file:
            return [int(pid) for pid in file.read().split()]
    except FileNotFoundError:  # A kernel without CONFIG_PROC_CHILDREN.
        import psutil

        return [child.pid for child in psutil.Process().children()]


def sleeping_family(pids: list[int]) -> list[int]:
    """These processes and their descendants; or none, if any thread of theirs but ours can run."""
    family, this_thread = list(dict.fromkeys(pids)), str(threading.get_native_id())
    for pid in family:  # It grows meanwhile.
        with suppress(OSError):  # The process has gone.
            for tid in os.listdir(f"/proc/{pid}/task"):
                state = proc_file(pid, f"task/{tid}/stat").rpartition(b") ")[2][:1]
                if state in (b"R", b"D") and tid != this_thread:
                    return []
                children = map(int, proc_file(pid, f"task/{tid}/children").split())
                family += [child for child in children if child not in family]
    return family


def is_exiting(pid: int) -> bool:
    """True from before the kernel closes the files of a dying process, and once it has gone."""
    fields = proc_file(pid, "stat").rpartition(b")")[2].split()
    return not fields or bool(int(fields[6]) & _PF_EXITING)


def thread_count() -> int:
    return len(os.listdir("/proc/self/task"))


def set_title(title: str) -> None:
    """Set what `ps` and `top` show. The first call must come before the environment is cleared."""
    from setproctitle import setproctitle

    setproctitle(title)


def raise_descriptor_limit() -> int:
    """Lift the soft limit on open files to the hard one, and return it."""
    hard = resource.getrlimit(resource.RLIMIT_NOFILE)[1]
    resource.setrlimit(resource.RLIMIT_NOFILE, (hard, hard))
    return hard


def cpu_seconds(pid: int) -> float:
    """The processor time that `pid` has used; 0 if it has gone."""
    try:
        return time.clock_gettime((~pid << 3) | 2)  # What clock_getcpuclockid(3) computes.
    except OSError:
        return 0.0
