"""An app's own zygote: its preload, its children, and its end."""

import queue
from typing import NamedTuple

import psutil
import pytest

from binderpy import ApplicationExitInfo, Context, Intent, Parcel, ServiceInfo
from binderpy.os.stack_dump import dump_stacks

CODE = """
import os, sys, threading
from binderpy import *

preloads = []

class Preload(ZygotePreload):
    def do_preload(self, app_info):
        preloads.append(f"{app_info.package_name} in {os.getpid()}")
        sys.stdout.detach()  # Each child must get streams of its own.

class Threaded(ZygotePreload):
    def do_preload(self, app_info):
        threading.Thread(target=threading.Event().wait, daemon=True).start()

class Facts(Binder):
    def on_transact(self, code, data, reply, flags):
        reply.write_string_list(preloads)
        reply.write_int_array([os.getpid(), os.getppid(), Process.my_uid()])
        return True

class Forked(Service):
    def on_bind(self, intent):
        print("bound")
        return Facts()

class Plain(Forked): pass
"""
MANIFEST = """
<manifest xmlns:android="http://schemas.android.com/apk/res/android" package="com.a">
  <application android:zygotePreloadName=".{}">
    <service android:name=".Forked" android:exported="true" android:isolatedProcess="true"
        android:useAppZygote="true"/>
    <service android:name=".Plain" android:exported="true" android:isolatedProcess="true"/>
  </application>
</manifest>
"""


def install(device, folder, preload):
    folder.mkdir(exist_ok=True)
    (folder / "AndroidManifest.xml").write_text(MANIFEST.format(preload))
    (folder / "parts.py").write_text(CODE)
    for name in "Preload", "Threaded", "Forked", "Plain":
        (folder / f"{name.lower()}.py").write_text(f"from .parts import {name}\n")
    device.install(folder)


class Link(queue.SimpleQueue):
    def on_service_connected(self, name, binder):
        self.put(binder)

    def on_service_disconnected(self, name):
        pass

    def on_binding_died(self, name):
        self.put(None)


class Instance(NamedTuple):
    link: Link
    preloads: list[str]
    pid: int
    ppid: int
    uid: int


def request(device, instance, service="Forked"):
    link, intent = Link(), Intent().set_class_name("com.a", f"com.a.{service}")
    context = device.context
    executor = context.get_main_executor()
    assert context.bind_isolated_service(intent, Context.BIND_AUTO_CREATE, instance, executor, link)
    return link


def connected(link):
    reply = Parcel()
    link.get(timeout=30).transact(1, Parcel(), reply)
    return Instance(link, reply.create_string_array_list(), *reply.create_int_array())


def test_instances_are_forks_of_one_preloaded_zygote_that_ends_after_them(device, tmp_path, run):
    install(device, tmp_path / "app", "Preload")
    context = device.context
    device.clock.pause()
    one, same, two = map(connected, [request(device, name) for name in "112"])
    zygote = one.ppid
    assert one.preloads == two.preloads == [f"com.a in {zygote}"]
    assert one.pid == same.pid != two.pid
    assert (same.ppid, two.ppid, one.uid, two.uid) == (zygote, zygote, 90000, 90001)
    assert run(f"ps -p {zygote} -o NAME=").strip() == "com.a_zygote"
    assert "in loop" in dump_stacks(two.pid)
    info = context.get_package_manager().get_package_info("com.a", 4).services[0]
    assert info.flags & ServiceInfo.FLAG_USE_APP_ZYGOTE

    plain = connected(request(device, "1", "Plain"))
    assert (plain.preloads, plain.ppid, plain.uid) == ([], device.pid_of("zygote"), 99000)

    for each in one, same, two, plain:
        context.unbind_service(each.link)
    device.clock.advance(2)
    assert not psutil.pid_exists(one.pid)
    again = connected(request(device, "1"))
    assert again.ppid == zygote
    context.unbind_service(again.link)
    device.clock.advance(4.9)
    assert device.pid_of("com.a_zygote") == zygote
    device.clock.advance(0.2)
    assert device.pid_of("com.a_zygote") is None


def test_a_dead_zygote_is_replaced_and_a_force_stop_ends_it(device, tmp_path, run):
    install(device, tmp_path / "app", "Missing")
    first = connected(request(device, "1"))
    assert first.preloads == []
    device.wait_for_log("preload failed for com.a.Missing")

    device.kill(first.pid)
    device.clock.advance(2)
    second = connected(first.link)
    assert second.ppid == first.ppid
    manager = device.context.get_system_service("activity")
    exit = manager.get_historical_process_exit_reasons("com.a", first.pid, 0)[0]
    assert (exit.get_reason(), exit.get_status()) == (ApplicationExitInfo.REASON_SIGNALED, 9)
    device.context.unbind_service(first.link)
    device.clock.advance(0)

    device.kill("com.a_zygote")
    assert connected(request(device, "2")).ppid == device.pid_of("com.a_zygote") != first.ppid
    run("am force-stop com.a")
    device.clock.advance(0)
    assert device.pid_of("com.a_zygote") is None


@pytest.mark.device_expects("crash")
def test_a_preload_that_leaves_a_thread_fails_the_start(device, tmp_path):
    install(device, tmp_path / "app", "Threaded")
    request(device, "1")
    device.wait_for_log("com.a.Threaded left a thread running")
    device.wait_for_log("com.a_zygote died in its preload")
