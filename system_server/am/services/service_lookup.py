"""Who may reach a service, and what to tell a caller who may not."""

from typing import NamedTuple

from binderpy.content.intent import Intent
from binderpy.content.package_info import ServiceInfo
from binderpy.content.package_manager import PackageManager
from system_server.pm.package_manager_service import PackageManagerService


class Denial(NamedTuple):
    """Why a caller may not use a service: Android's text, and our advice on how to fix it."""

    permission: str
    advice: str


def resolve(
    packages: PackageManagerService, intent: Intent, resolved_type: str | None
) -> ServiceInfo | None:
    found = packages.resolve_service(intent, resolved_type)
    return None if found is None else found.service_info


def check_access(packages: PackageManagerService, info: ServiceInfo, uid: int) -> Denial | None:
    owner = info.application_info.uid
    verdict = packages.check_component_permission(info.permission, uid, owner, info.exported)
    if verdict == PackageManager.PERMISSION_GRANTED:
        return None
    if not info.exported:
        return Denial(
            f"not exported from uid {owner}",
            'Give the <service> android:exported="true", or call it from its own package.',
        )
    return Denial(
        str(info.permission),
        f"Uid {uid} needs {info.permission}: ask for it with <uses-permission>, "
        "and if it is dangerous, grant it with `amctl pm grant`.",
    )


def note_visibility(packages: PackageManagerService, info: ServiceInfo, uid: int) -> None:
    outcome = "startService would return null, and bindService false"
    packages.warn_if_hidden(uid, info.package_name, outcome)
    packages.visibility.reveal(uid, to=info.application_info.uid)
