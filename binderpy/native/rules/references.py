"""Strong and weak counts, of the program's handles and of its own objects, and death notices.

The device's driver only knows who holds a handle, so the counts are kept here. A handle goes back
to the driver when all its counts are zero.
"""

import itertools

from binderpy.native import abi
from binderpy.native.rules.records import Death, Node, Process, Ref, Thread
from binderpy.wire import envelope

_death_numbers = itertools.count(1)


def node_return(command: int, node: Node) -> bytes:
    return abi.U32.pack(command) + abi.POINTER_AND_COOKIE.pack(node.pointer, node.cookie)


# Handles


def count(process: Process, thread: Thread, handle: int, *, strong: int = 0, weak: int = 0) -> None:
    """BC_ACQUIRE, BC_RELEASE, BC_INCREFS and BC_DECREFS."""
    if handle == 0 and strong + weak > 0:
        process.refs.setdefault(0, Ref(0))
    ref = process.refs.get(handle)
    if ref is None or ref.strong + strong < 0 or ref.weak + weak < 0:
        process.program.warn(f"it changed a count that it does not have, of the handle {handle}")
        return
    ref.strong += strong
    ref.weak += weak
    release_ref_if_unused(process, thread, ref)


def release_ref_if_unused(process: Process, thread: Thread | None, ref: Ref) -> None:
    if ref.strong or ref.weak or ref.calls or process.refs.get(ref.handle) is not ref:
        return
    del process.refs[ref.handle]
    link = ref.death.number if ref.death and process.deaths.pop(ref.death.number, None) else 0
    if ref.times_received or link:
        message = envelope.bc_release(ref.handle, ref.times_received, link)
        process.driver.send(process.connection_for(thread), message)


# The program's own objects


def export(process: Process, thread: Thread, node: Node, is_strong: bool) -> None:
    """Count a node as sent. The sender takes its first references before its call returns."""
    if node.pointer not in process.nodes:
        process.nodes[node.pointer] = node
        node.unconfirmed.add(abi.BC_INCREFS_DONE)
        thread.todo.append(node_return(abi.BR_INCREFS, node))
    if is_strong and not node.is_strong:
        node.is_strong = True
        node.unconfirmed.add(abi.BC_ACQUIRE_DONE)
        thread.todo.append(node_return(abi.BR_ACQUIRE, node))
    node.times_sent += 1


def confirm(process: Process, thread: Thread, pointer: int, cookie: int, *, command: int) -> None:
    """BC_INCREFS_DONE and BC_ACQUIRE_DONE."""
    node = process.nodes.get(pointer)
    if node is None or node.cookie != cookie or command not in node.unconfirmed:
        process.program.warn(f"it confirmed a reference to {pointer:#x} that was not asked for")
        return
    node.unconfirmed.remove(command)
    release_node_if_unused(process, node)


def on_release(process: Process, connection: int, pointer: int, times_sent: int) -> None:
    """The driver says that no other process holds the node."""
    process.end_work(connection, envelope.bc_done(None))
    if node := process.nodes.get(pointer):
        node.times_sent -= times_sent
        release_node_if_unused(process, node)


def release_node_if_unused(process: Process, node: Node) -> None:
    if node.is_unused:
        process.todo.append(node)


def read_release(process: Process, node: Node) -> bytes:
    """The returns that end a node. There are none if it was sent again while they waited."""
    if not node.is_unused or process.nodes.get(node.pointer) is not node:
        return b""
    del process.nodes[node.pointer]
    release = node_return(abi.BR_RELEASE, node) if node.is_strong else b""
    return release + node_return(abi.BR_DECREFS, node)


# Death notices


def request_death(process: Process, thread: Thread, handle: int, cookie: int) -> None:
    ref = process.refs.get(handle)
    if ref is None or ref.death:
        process.program.warn(f"it linked to the handle {handle} twice, or without holding it")
        return
    ref.death = death = Death(next(_death_numbers), cookie)
    process.deaths[death.number] = death
    message = envelope.bc_request_death(handle, death.number)
    process.driver.send(process.connection_for(thread), message)


def clear_death(process: Process, thread: Thread, handle: int, cookie: int) -> None:
    ref = process.refs.get(handle)
    if ref is None or ref.death is None or ref.death.cookie != cookie:
        process.program.warn(f"it cleared a death notice of the handle {handle} that is not set")
        return
    death, ref.death = ref.death, None
    death.is_cleared = True
    if process.deaths.pop(death.number, None):
        message = envelope.bc_release(handle, 0, death.number)
        process.driver.send(process.connection_for(thread), message)
    if not death.has_fired:  # Otherwise the answer follows BC_DEAD_BINDER_DONE.
        _confirm_clearing(process, thread, death)


def on_death(process: Process, connection: int, cause: int, number: int) -> None:
    """The driver waits until the program has handled the notice, if it has a thread for that."""
    death = process.deaths.pop(number, None)
    if death is not None:
        death.has_fired, death.cause = True, cause
        process.todo.append(death)
    if death is not None and any(thread.is_looper for thread in process.threads.values()):
        death.connection = connection
    else:
        process.end_work(connection, envelope.bc_done(None))


def read_death(process: Process, thread: Thread, death: Death) -> bytes:
    process.deaths_read.append(death)
    thread.cause = death.cause
    return abi.U32.pack(abi.BR_DEAD_BINDER) + abi.U64.pack(death.cookie)


def dead_binder_done(process: Process, thread: Thread, cookie: int) -> None:
    death = next((death for death in process.deaths_read if death.cookie == cookie), None)
    if death is None:
        process.program.warn(f"it confirmed a death notice, {cookie:#x}, that it did not get")
        return
    process.deaths_read.remove(death)
    death.has_fired = False
    end_notice(process, death)
    if death.is_cleared:
        _confirm_clearing(process, thread, death)


def end_notice(process: Process, death: Death) -> None:
    if death.connection:
        process.end_work(death.connection, envelope.bc_done(None))
        death.connection = 0


def _confirm_clearing(process: Process, thread: Thread, death: Death) -> None:
    done = abi.U32.pack(abi.BR_CLEAR_DEATH_NOTIFICATION_DONE) + abi.U64.pack(death.cookie)
    (thread.enqueue if thread.is_looper else process.todo.append)(done)
