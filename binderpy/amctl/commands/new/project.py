"""Reads a real project's manifest and AIDL, with the code that will later run them."""

import os
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

from binderpy.aidl import frozen, system
from binderpy.aidl.frontend.program import Program
from binderpy.aidl.frontend.syntax import Declaration
from binderpy.aidl.loader import load
from binderpy.aidl.names import Namespace
from binderpy.amctl.commands.new import starter
from binderpy.base.errors import DeviceError
from binderpy.content.install_failure import InstallCode, InstallError
from binderpy.content.package_manager import PackageManager, package_service
from binderpy.device.device import Device
from binderpy.marshalling.interface import IInterface, Method, methods_of
from binderpy.os.build import Build

MANIFEST = "AndroidManifest.xml"


class Interface(NamedTuple):
    qualified_name: str
    descriptor: str
    methods: tuple[Method, ...]
    is_passed: bool  # As an argument or a result: a callback or a session, and likely no service.
    is_vintf: bool
    version: int | None  # If it was taken from a frozen version.

    @property
    def name(self) -> str:
        return self.qualified_name.rpartition(".")[2]

    @property
    def stem(self) -> str:
        """`Remote` for IRemoteService."""
        name = self.name[1:] if self.name[:1] == "I" and self.name[1:2].isupper() else self.name
        return name.removesuffix("Service")


class App(NamedTuple):
    package: str
    namespace: str
    needs_package: bool  # Whether installing it takes --package.
    files: dict[str, bytes]
    classes: dict[str, str]  # The base class of each.
    enabled_services: list[str]
    serves: dict[str, Interface]  # By service, where that is known for sure.
    target_sdk: int | None = None  # None if the manifest names it.
    target_note: str | None = None


def read_aidl(
    paths: list[str], roots: list[str], warn: Callable[[str], None], for_app: bool
) -> tuple[dict[str, bytes], list[Interface]]:
    """The files with all that they import, by their new places; and their interfaces.

    An app has them all in `aidl/`. A HAL keeps a frozen version in its `aidl_api/NAME/VERSION`.
    """
    program = Program.of_files(paths, roots)
    documents = [each for each in program.documents if not system.module_of(each.source.path)]
    files: dict[str, bytes] = {}
    for_hal = not for_app and any(
        each.main and each.main.kind == "interface" and each.main.annotation("VintfStability")
        for each in documents
    )
    for document in documents:
        first = document.main or document.declarations[0]
        name = f"{document.package}.{first.name.partition('.')[0]}".lstrip(".")
        snapshot = frozen.snapshot_of(os.path.abspath(document.source.path)) if for_hal else None
        place = snapshot.place if snapshot else "aidl"
        if snapshot and os.path.isfile(snapshot.hash_file):
            files[f"{place}/.hash"] = Path(snapshot.hash_file).read_bytes()
        files[f"{place}/{name.replace('.', '/')}.aidl"] = Path(document.source.path).read_bytes()
    declarations = [each for document in documents for each in document.walk()]
    for each in declarations:
        if each.kind == "parcelable" and not each.has_body:
            warn(f"{each.qualified_name} has no body in AIDL: write its class, with @parcelable")
    passed = {
        type_.target for each in declarations for type_ in each.types() if type_.target is not each
    }
    with tempfile.TemporaryDirectory(prefix="binderpy-new-") as root:
        for name, content in files.items():
            Path(root, name).parent.mkdir(parents=True, exist_ok=True)
            Path(root, name).write_bytes(content)
        include = [Path(root, each) for each in roots_of(files)]
        interfaces = [
            _interface(main, load(main.qualified_name, include), main in passed)
            for main in (document.main for document in documents)
            if main and main.kind == "interface"
        ]
    return files, interfaces


def roots_of(files: dict[str, bytes]) -> list[str]:
    """The include roots of the files that `read_aidl` returned."""
    snapshots = (frozen.snapshot_of(f"/{name}") for name in files)
    return sorted({snapshot.place if snapshot else "aidl" for snapshot in snapshots})


def _interface(declaration: Declaration, loaded: type[IInterface], is_passed: bool) -> Interface:
    snapshot = frozen.snapshot_of(os.path.abspath(declaration.source.path))
    return Interface(
        declaration.qualified_name,
        declaration.descriptor,
        methods_of(loaded),
        is_passed,
        bool(declaration.annotation("VintfStability")),
        snapshot.version if snapshot else None,
    )


def app_for(interfaces: list[Interface], package: str) -> App:
    """An app with one service for each interface that looks like a service's."""
    if not interfaces:
        raise DeviceError("these AIDL files declare no interface for a service to have")
    names = Namespace(["Service"])
    chosen = [each for each in interfaces if not each.is_passed] or interfaces
    serves = {names.claim(f"{each.stem}Service"): each for each in chosen}
    services = "\n".join(starter.SERVICE.format(name=name) for name in serves)
    files = {MANIFEST: starter.MANIFEST.format(package=package, services=services).encode()}
    serves = {f"{package}.{name}": each for name, each in serves.items()}
    return App(package, package, False, files, dict.fromkeys(serves, "Service"), [*serves], serves)


def read_manifest(path: Path, package: str | None, fallback: str, target_sdk: int | None) -> App:
    """Read a manifest by installing it on a private device: only the package manager can."""
    if path.is_dir():
        path /= MANIFEST
    with Device() as device:
        try:
            name = device.install(path, package=package, target_sdk=target_sdk)
        except InstallError as error:
            if package or error.code != InstallCode.INSTALL_PARSE_FAILED_BAD_PACKAGE_NAME:
                raise
            name = package = device.install(path, package=fallback, target_sdk=target_sdk)
        manager = PackageManager()
        kinds = manager.GET_ACTIVITIES | manager.GET_RECEIVERS | manager.GET_SERVICES
        info = manager.get_package_info(name, kinds | manager.MATCH_DISABLED_COMPONENTS)
        enabled = manager.get_package_info(name, manager.GET_SERVICES).services or []
        note = package_service().explain_target_sdk(name)
        if note:  # The test names the target, and a named target is checked more strictly.
            target_sdk = info.application_info.target_sdk_version
            try:
                device.install(path, package=package, target_sdk=target_sdk)
            except InstallError:
                target_sdk = Build.VERSION_CODES.R
                note += f", but a filter lacks android:exported, so the test has {target_sdk}"

    app = info.application_info
    classes = {app.class_name: "Application"} if app.class_name else {}
    classes |= {each.target_activity or each.name: "Activity" for each in info.activities or ()}
    classes |= {each.name: "BroadcastReceiver" for each in info.receivers or ()}
    classes |= {each.name: "Service" for each in info.services or ()}
    values = (path.parent / "res").glob("values*/*.xml")  # What `@bool/x` and the like stand for.
    files = {MANIFEST: path.read_bytes()} | {
        os.path.relpath(file, path.parent): file.read_bytes()
        for file in values
        if file.is_file() and file.parent.name.rstrip("0123456789") in ("values", "values-v")
    }
    services = [service.name for service in enabled]
    needs_package = package is not None
    return App(name, app.namespace, needs_package, files, classes, services, {}, target_sdk, note)
