"""`dumpsys alarm`."""

from typing import Any

from system_server.alarm.alarms import TYPE_NAMES, Alarm, Alarms, Listener
from system_server.core.dumps import Dump, dump_of, format_duration
from system_server.core.pending_intents import KIND_NAMES


def dump_alarms(alarms: Alarms, time_zone: str | None, packages: list[str]) -> Dump:
    now = alarms.now()
    pending = [
        _facts(alarm)
        for alarm in sorted(alarms.by_operation.values(), key=lambda alarm: alarm.when_elapsed)
        if not packages or alarm.caller.package in packages
    ]
    now_rtc = alarms.now_rtc()
    lines = [
        "Current Alarm Manager state:",
        f"  nowRTC={now_rtc} nowELAPSED={now} timeZone={time_zone or '(that of the host)'}",
        f"  {len(pending)} pending alarms:",
    ]
    for index, facts in enumerate(pending):
        lines += [
            f"    {facts['type']} #{index}: {facts['package']} uid={facts['uid']}",
            f"      origWhen={facts['when']}"
            f" whenElapsed={format_duration(facts['whenElapsed'] - now)}"
            f" window={format_duration(facts['window'])} repeatInterval={facts['interval']}",
            f"      operation={facts['operation']} {facts['intent']}",
        ]
        if facts["alarmClock"]:
            lines.append("      Alarm clock")
    data = {"nowRTC": now_rtc, "nowELAPSED": now, "timeZone": time_zone, "alarms": pending}
    return dump_of(lines, data)


def _facts(alarm: Alarm) -> dict[str, Any]:
    if isinstance(alarm.operation, Listener):
        kind, what = "listener", str(alarm.operation.tag)
    else:
        kind, what = KIND_NAMES[alarm.operation.key.kind], str(alarm.operation.intent)
    return {
        "type": TYPE_NAMES[alarm.type],
        "package": alarm.caller.package,
        "uid": alarm.caller.uid,
        "when": alarm.when,
        "whenElapsed": int(alarm.when_elapsed),
        "window": alarm.window,
        "interval": alarm.interval,
        "alarmClock": alarm.clock is not None,
        "operation": kind,
        "intent": what,
    }
