"""`dumpsys notification`. Android hides titles and texts without --noredact, and this does not."""

from typing import Any

from system_server.core.dumps import Dump, dump_of
from system_server.notification.notifications import NotificationRecord, Notifications


def dump_notifications(notifications: Notifications, packages: list[str]) -> Dump:
    records = [
        record
        for package in packages
        for record in notifications.by_package.get(package, {}).values()
    ]
    shown = [_facts(each) for each in records if not notifications.is_blocked(each)]
    blocked = [_facts(each) for each in records if notifications.is_blocked(each)]
    channels = [
        {"package": package, **vars(channel)}
        for package in packages
        for channel in notifications.channels.of(package).values()
    ]
    lines = ["Current Notification Manager state:", "  Notification List:", *_lines(shown)]
    if blocked:
        lines += ["  Blocked, though their foreground services run:", *_lines(blocked)]
    lines.append("  Channels:")
    lines += [
        f"    {each['package']} id={each['id']} name={each['name']} importance={each['importance']}"
        for each in channels
    ]
    return dump_of(lines, {"notifications": shown, "blocked": blocked, "channels": channels})


def _lines(records: list[dict[str, Any]]) -> list[str]:
    return [
        line
        for each in records
        for line in (
            f"    NotificationRecord(pkg={each['package']} id={each['id']} "
            f"tag={each['tag'] or 'null'} channel={each['channel']} flags={each['flags']:#x})",
            f"      android.title={each['title'] or 'null'}",
            f"      android.text={each['text'] or 'null'}",
        )
    ]


def _facts(record: NotificationRecord) -> dict[str, Any]:
    return {
        "package": record.app.package_name,
        "tag": record.key[0],
        "id": record.key[1],
        "channel": record.channel.id,
        "title": record.notification.title,
        "text": record.notification.text,
        "flags": record.notification.flags,
        "foreground": record.is_foreground,
    }
