"""Turns records into the RunningServiceInfo and RunningAppProcessInfo that apps see."""

from binderpy.app.running_info import RunningAppProcessInfo, RunningServiceInfo
from system_server.am.processes.priority import Priority, ProcessState
from system_server.am.processes.process_record import ProcessRecord
from system_server.am.services.active_services import ActiveServices
from system_server.am.services.service_record import ServiceRecord

_IMPORTANCE_FROM_STATE = (
    (ProcessState.HOME, RunningAppProcessInfo.IMPORTANCE_CACHED),
    (ProcessState.SERVICE, RunningAppProcessInfo.IMPORTANCE_SERVICE),
    (ProcessState.TRANSIENT_BACKGROUND, RunningAppProcessInfo.IMPORTANCE_PERCEPTIBLE),
    (ProcessState.IMPORTANT_FOREGROUND, RunningAppProcessInfo.IMPORTANCE_VISIBLE),
    (ProcessState.FOREGROUND_SERVICE, RunningAppProcessInfo.IMPORTANCE_FOREGROUND_SERVICE),
    (ProcessState.PERSISTENT, RunningAppProcessInfo.IMPORTANCE_FOREGROUND),
)


def process_info(app: ProcessRecord, priority: Priority) -> RunningAppProcessInfo:
    return RunningAppProcessInfo(
        process_name=app.process_name,
        pid=app.pid,
        uid=app.uid,
        pkg_list=sorted(app.packages),
        importance=next(rank for state, rank in _IMPORTANCE_FROM_STATE if priority.state >= state),
        oom_adj=priority.adj,
    )


def service_info(services: ActiveServices, service: ServiceRecord) -> RunningServiceInfo:
    restart = services.restarts.waiting.get(service)
    return RunningServiceInfo(
        service=service.name,
        pid=service.app.pid if service.app else 0,
        uid=service.app_info.uid,
        process=service.process_name,
        started=service.starts.requested,
        foreground=service.is_foreground,
        client_count=len({each.conn.as_binder() for each in service.connections}),
        crash_count=service.crash_count,
        last_activity_time=round(service.last_activity * 1000),
        restarting=round(restart.when * 1000) if restart else 0,
    )
