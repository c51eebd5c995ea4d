"""What init and the zygote do alike as parents: fork, log, signal and reap.

Only a parent signals. A child's pid cannot be reused until its parent has reaped it, so nobody
else's process is ever hit.
"""

import os
import signal
import sys
from collections.abc import Callable
from contextlib import suppress
from typing import NoReturn

from binderpy.base.directory import DeviceDirectory
from binderpy.base.errors import DeviceError
from binderpy.base.files import delete_tree
from binderpy.base.platform.polling import EventLoop
from binderpy.base.platform.processes import (
    adopt_orphans,
    child_pids,
    die_with_parent,
    mark_descendants,
    marked_by,
    raise_descriptor_limit,
)
from binderpy.base.platform.signals import SignalFd
from binderpy.base.records import events, steps, unreported_failures
from binderpy.base.requests import Message
from binderpy.supervise import leftovers
from binderpy.supervise.child import Child, signal_name
from binderpy.supervise.request_server import Request, RequestServer

_STOP_SIGNALS = (signal.SIGTERM, signal.SIGINT, signal.SIGHUP)
_SIGNALS = (signal.SIGCHLD, *_STOP_SIGNALS)
_FATAL_SIGNALS = (signal.SIGKILL, signal.SIGABRT, *_STOP_SIGNALS)
# The driver has our limit on open files, and needs about five for a process and its threads. A fork
# that we refuse fails at once and with the cause; a process that the driver refuses is waited for.
_SPARE_DESCRIPTORS, _DESCRIPTORS_PER_CHILD, _MIN_CHILDREN = 256, 5, 8
_READS_AFTER_EXIT = 32  # More than a pipe holds. A grandchild could go on writing for good.
_EXIT_CODES_KEPT = 1000


class Supervisor:
    def __init__(self, directory: DeviceDirectory, name: str) -> None:
        self.name = name
        self.children: dict[int, Child] = {}
        self.stopping = False
        self._directory = directory
        self._ended: list[int] = []  # Pids whose temporary folders may still be there.
        # Each child's `pipe`, for a new fork to close. To read each Child would copy its page.
        self._output_pipes: set[int] = set()
        self._group_pipes: dict[int, int] = {}  # Of children that have ended, by pid.
        self._exit_codes: dict[int, int] = {}  # Of the latest that have ended, by pid.
        self.loop = EventLoop()
        self.server = RequestServer(self.loop, directory, name)
        self.server.handlers.update(list=self._list, signal=self._signal, wait=self._wait)
        room = raise_descriptor_limit() - _SPARE_DESCRIPTORS
        self._max_children = max(room // _DESCRIPTORS_PER_CHILD, _MIN_CHILDREN)

        adopt_orphans()
        # The signals stay blocked, and come through the loop. A child only has to unblock them.
        signal.pthread_sigmask(signal.SIG_BLOCK, _SIGNALS)
        for signum in _SIGNALS:
            signal.signal(signum, signal.SIG_DFL)
        self._signals = SignalFd(_SIGNALS)
        self.loop.watch(self._signals.fd, self._on_signal)

    def fork(
        self,
        name: str,
        uid: int,
        run: Callable[[], object],
        death_signal: int = signal.SIGKILL,
    ) -> Child:
        """Call `run` in a new process, which gets `death_signal` if this one dies."""
        if len(self.children) >= self._max_children:
            raise DeviceError(
                f"{self.name} cannot start {name}: it has {len(self.children)} children, all that"
                " the limit on open files allows. Raise the hard limit (ulimit -Hn) and boot again"
            )
        parent = os.getpid()
        pipes: list[int] = []
        try:
            pipes += os.pipe()
            pipes += os.pipe()
            pid = os.fork()
        except OSError as error:
            for fd in pipes:
                os.close(fd)
            raise DeviceError(f"{self.name} cannot fork {name}: {error.strerror}") from None
        if pid == 0:
            self._run_child(parent, death_signal, pipes, run)

        output, childs_output, childs_cause, cause = pipes
        with suppress(OSError):
            os.setpgid(pid, pid)  # The group tells its helpers from those of other children.
        forked = events.mark(steps.FORK, child=pid, process=name, uid=uid)
        os.write(cause, forked.to_bytes(8))  # The child waits for this before it calls `run`.
        for fd in (childs_output, childs_cause, cause):
            os.close(fd)
        child = self.children[pid] = Child(pid, name, uid, output)
        os.set_blocking(output, False)
        self._output_pipes.add(output)
        self.loop.watch(output, lambda: self._read_output(child))
        return child

    def _run_child(
        self, parent: int, death_signal: int, pipes: list[int], run: Callable[[], object]
    ) -> NoReturn:
        status = 1
        try:
            signal.pthread_sigmask(signal.SIG_SETMASK, ())
            die_with_parent(death_signal)
            mark_descendants()
            if os.getppid() == parent:
                os.dup2(pipes[1], 1)
                os.dup2(pipes[1], 2)
                events.thread.cause = int.from_bytes(os.read(pipes[2], 8))
                self._close_in_child(pipes)
                status = _exit_status_of(run)
        finally:
            os._exit(status)  # A child never returns into its parent's code.

    def _close_in_child(self, pipes: list[int]) -> None:
        self.server.close()
        self.loop.close()
        for fd in (*pipes, self._signals.fd, *self._output_pipes):
            os.close(fd)

    def send_signal(self, child: Child, signum: int, reason: str) -> None:
        details = {"process": child.name, "signal": signal_name(signum), "reason": reason}
        if signum in _FATAL_SIGNALS:
            # Recorded first, so that it stands ahead of all that the death causes.
            kill = events.mark(steps.KILL, victim=child.pid, **details)
            child.killed_by = child.killed_by or kill
            if child.critical and signum == signal.SIGKILL:
                unreported_failures.set_going_down(True)
        else:
            events.mark(steps.SIGNAL, target=child.pid, **details)
        os.kill(child.pid, signum)
        child.got_sigkill = child.got_sigkill or signum == signal.SIGKILL

    def kill_and_reap(self, child: Child, reason: str) -> None:
        if child.pid in self.children:
            self.send_signal(child, signal.SIGKILL, reason)
            self._exited(*os.waitpid(child.pid, 0))
            self._kill_orphans()

    def kill_all(self) -> None:
        """Kill every descendant. This process adopts each dead child's children, so it repeats."""
        for child in self.children.values():
            child.on_exit = None
        while pids := child_pids():
            if others := [pid for pid in pids if not leftovers.is_resource_tracker(pid)]:
                pids = others
            else:
                leftovers.await_resource_trackers(pids)
            self._kill_and_reap_all(pids)
        self._delete_temporary_folders()
        self._close_group_pipes(keep=set())

    def reap_orphans(self) -> None:
        """Kill what dead children had started, and return once it has ended."""
        while pids := [pid for pid in self._orphans() if not leftovers.is_resource_tracker(pid)]:
            self._kill_and_reap_all(pids)
        self._kill_orphans()

    def _kill_and_reap_all(self, pids: list[int]) -> None:
        for pid in pids:
            os.kill(pid, signal.SIGKILL)
        for pid in pids:
            self._exited(*os.waitpid(pid, 0))

    def _orphans(self) -> list[int]:
        found = []
        for pid in child_pids():
            with suppress(PermissionError):  # It ran a setuid program.
                if self._has_lost_its_owner(pid):
                    os.kill(pid, 0)
                    found.append(pid)
        return found

    def reap(self) -> None:
        reaped = False
        with suppress(ChildProcessError):
            while (ended := os.waitpid(-1, os.WNOHANG))[0]:
                self._exited(*ended)
                reaped = True
        if reaped:
            self._kill_orphans()

    def _kill_orphans(self) -> None:
        """Kill what a dead child had started. On Android they share a cgroup, and die together."""
        killed, tracked = False, set()
        for pid in self._orphans():
            with suppress(PermissionError):
                if leftovers.is_resource_tracker(pid):
                    tracked.add(marked_by(pid))
                else:
                    os.kill(pid, signal.SIGKILL)
                    killed = True
        if not killed:  # Otherwise this runs again when the killed orphans are reaped.
            self._delete_temporary_folders()
            self._close_group_pipes(keep=tracked)

    def _close_group_pipes(self, keep: set[int]) -> None:
        """Kill the process groups of ended children, but not those whose tracker still works."""
        for pid in self._group_pipes.keys() - keep:
            os.close(self._group_pipes.pop(pid))

    def _has_lost_its_owner(self, pid: int) -> bool:
        """Whether the child that started `pid` has died. A living child's helper is spared."""
        if pid in self.children:
            return False
        return os.getpgid(pid) not in self.children and marked_by(pid) not in self.children

    def _delete_temporary_folders(self) -> None:
        for pid in self._ended:
            folder = leftovers.temporary_folder(self._directory, pid)
            if pid not in self.children and os.path.lexists(folder):
                with suppress(OSError):  # The next boot clears it away.
                    delete_tree(folder)
        self._ended.clear()

    def _exited(self, pid: int, status: int) -> None:
        self._ended.append(pid)  # init reaps the apps of a zygote that has died.
        child = self.children.pop(pid, None)
        if child is None:
            return
        child.exit_code = self._exit_codes[pid] = os.waitstatus_to_exitcode(status)
        if len(self._exit_codes) > _EXIT_CODES_KEPT:
            del self._exit_codes[next(iter(self._exit_codes))]
        with suppress(BlockingIOError):
            for _ in range(_READS_AFTER_EXIT):
                if child.pipe is None or not child.read_output():
                    break
        self._close_output(child)
        if child.group_pipe is not None:
            self._group_pipes[pid] = child.group_pipe
        with events.caused_by(child.killed_by):
            exited = events.mark(steps.EXIT, child=pid, process=child.name, status=child.exit_code)
        child.report_if_crashed()
        if child.on_exit:
            with events.caused_by(exited):
                child.on_exit(child)
        for request in child.awaiting_exit:
            request.answer(
                {"exit_report": child.exit_report(), "exit_code": child.exit_code, "cause": exited}
            )

    def _read_output(self, child: Child) -> None:
        if not child.read_output():
            self._close_output(child)

    def _close_output(self, child: Child) -> None:
        if child.pipe is not None:
            child.finish_line()
            self.loop.forget(child.pipe)
            self._output_pipes.remove(child.pipe)
            os.close(child.pipe)
            child.pipe = None
        for request in child.awaiting_stacks:
            request.close()

    def _on_signal(self) -> None:
        signum, _ = self._signals.take()
        self.stopping = self.stopping or signum in _STOP_SIGNALS
        self.reap()

    def _list(self, request: Request) -> Message:
        # A killed process closes its sockets, so others see its death before it can be reaped.
        for child in [child for child in self.children.values() if child.got_sigkill]:
            os.waitid(os.P_PID, child.pid, os.WEXITED | os.WNOWAIT)
        self.reap()
        children = [[child.pid, child.uid, child.name] for child in self.children.values()]
        return {"pid": os.getpid(), "children": children}

    def _signal(self, request: Request) -> Message:
        signum = request.get("signal", int)
        if signum not in signal.valid_signals():
            raise DeviceError(f"there is no signal {signum}")
        child = self.children.get(request.get("pid", int))
        if child is None or request.get("uid", int, -1) not in (-1, child.uid):
            return {"signalled": False}
        self.send_signal(child, signum, request.get("reason", str, ""))
        return {"signalled": True}

    def _wait(self, request: Request) -> Message | None:
        """Answer once the child has been reaped, with its exit code."""
        pid = request.get("pid", int)
        if child := self.children.get(pid):
            request.wait_in(child.awaiting_exit)
            return None
        return {"exit_code": self._exit_codes.get(pid)}


def _exit_status_of(run: Callable[[], object]) -> int:
    """Run a child's main function, and report its end as the interpreter would."""
    try:
        run()
    except SystemExit as exit:
        if exit.code is None or isinstance(exit.code, int):
            return (exit.code or 0) & 0xFF
        print(exit.code, file=sys.__stderr__, flush=True)
        return 1
    except BaseException:
        import traceback

        print(traceback.format_exc(), end="", file=sys.__stderr__, flush=True)
        return 1
    return 0
