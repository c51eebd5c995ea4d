"""The order of processes with activities, and of their services."""

from types import SimpleNamespace

from binderpy import ApplicationInfo
from system_server.am.processes.activity_lru import ActivityLru
from system_server.am.processes.process_record import ProcessRecord


def process(name, uid):
    return ProcessRecord(name, ApplicationInfo(package_name=name, uid=uid), uid)


def test_an_apps_older_groups_are_spread_among_other_apps():
    hosts = [process(name, 10000 + number) for number, name in enumerate("xyA")]
    lru, client = ActivityLru(lambda: set(hosts)), hosts[-1]
    for host in hosts:
        lru.activity_resumed_locked(host)
    for name, group in ("a", 1), ("b", 1), ("c", 2), ("d", 3):
        server = process(name, client.uid)
        server.services = [SimpleNamespace(clients=[(client, 0)], group=group, importance=0)]
        lru.service_created_locked(server)
    assert "".join(app.process_name for app in lru.recent_first()) == "Adycxba"

    hosts.remove(client)
    assert "".join(app.process_name for app in lru.recent_first()) == "yx"
