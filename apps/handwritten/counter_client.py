"""Calls each of counter_daemon.py's stubs through each kind of proxy."""

from pathlib import Path

from counter_by_hand import CounterNative

from binderpy import ServiceManager, aidl, trace_section

ICounter = aidl.load("com.example.counter.ICounter", include=Path(__file__).parent / "aidl")

for service in ("counter.by_hand", "counter.generated"):
    binder = ServiceManager.wait_for_service(service, timeout=10)
    with trace_section(f"call {service}"):
        first = CounterNative.as_interface(binder).add("apples", 2)
        second = ICounter.Stub.as_interface(binder).add("apples", 3)
    print(f"{service}: {first} through the hand-written proxy, {second} through the generated one")
