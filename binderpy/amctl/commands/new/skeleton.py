"""Python for a real project's components and interfaces, and a test of it.

A name from the project goes into the code as a checked identifier or as a literal, never as it is.
"""

from __future__ import annotations

import keyword
import re
import sys
import unicodedata
from textwrap import indent
from typing import TYPE_CHECKING

from binderpy.aidl.names import Namespace, snake_case

if TYPE_CHECKING:
    from collections.abc import Callable

    from binderpy.amctl.commands.new.project import App, Interface
    from binderpy.marshalling.interface import Method

_BODIES = {
    "Application": """\
def on_create(self):
    Log.i({tag}, "onCreate")
""",
    "Activity": """\
def on_create(self, saved_instance_state):
    super().on_create(saved_instance_state)
    Log.i({tag}, "onCreate")
""",
    "BroadcastReceiver": """\
def on_receive(self, context, intent):
    Log.i({tag}, f"onReceive {{intent}}")
""",
    "Service": """\
def on_start_command(self, intent, flags, start_id):
    Log.i({tag}, f"onStartCommand {{intent}}")
    return self.START_STICKY

def on_bind(self, intent):
    return {binder}()
""",
}
_IMPORTED = (*_BODIES, "Binder", "Log", "aidl", "super")
# pytest puts the app's folder on the path, where a file of one of these names would do harm.
_TAKEN_MODULES = {*sys.stdlib_module_names, "binderpy", "pytest", "msgpack", "lark", "psutil"}

_TEST = """\
import pytest

from binderpy import {imports}

PACKAGE = {package}
# Each service, and the descriptor of the binder that it returns.
SERVICES = {{{services}}}

pytestmark = pytest.mark.device_apps("."{options})


def test_it_installs(device):
    assert PackageManager().get_package_info(PACKAGE).package_name == PACKAGE
"""
_SERVICES_TEST = """

def test_each_service_binds(device):
    for name, descriptor in SERVICES.items():
        binder = device.bind(ComponentName(PACKAGE, name))
        assert binder.get_interface_descriptor() == descriptor
        device.unbind(binder)
"""


def write(
    app: App, interfaces: list[Interface], test: str, warn: Callable[[str], None]
) -> dict[str, bytes]:
    places = _places(app, test)
    for name in sorted(app.classes.keys() - places.keys()):
        warn(f"{name} cannot be written as a Python class here; install with --stand-ins")
    serves = {name: each for name, each in _serves(app, interfaces).items() if name in places}
    modules: dict[str, _Module] = {}
    for name, (path, nesting) in places.items():
        modules.setdefault(path, _Module()).add(nesting, app.classes[name], serves.get(name))
    names = Namespace()
    for each in interfaces:
        if not each.is_passed and each not in serves.values():
            path = f"stubs/{names.claim(snake_case(each.name))}.py"
            modules.setdefault(path, _Module()).interfaces.append(each)
            warn(f"no service is named like {each.name}: return the stub in {path} from on_bind")

    files = {path: module.text() for path, module in modules.items()}
    if like_tests := [path for path in files if re.search(r"(^|/)test_[^/]*$|_test\.py$", path)]:
        lines = "".join(f'    "{path}",\n' for path in like_tests)
        files["conftest.py"] = f"# These are components, not tests.\ncollect_ignore = [\n{lines}]\n"
    descriptors: dict[str, str | None] = {
        name: serves[name].descriptor if name in serves else None if name in places else name
        for name in app.enabled_services
    }
    files[test] = _test(app, descriptors, stand_ins=needs_stand_ins(app, test))
    return {path: text.encode() for path, text in files.items()}


def needs_stand_ins(app: App, test: str) -> bool:
    return len(_places(app, test)) < len(app.classes)


def _places(app: App, test: str) -> dict[str, tuple[str, list[str]]]:
    """The file and the nested class names of each class that can have them."""
    places = {}
    for name, base in app.classes.items():
        *folders, classes = name.removeprefix(f"{app.namespace}.").split(".")
        nesting = classes.split("$")
        module = "/".join([*folders, snake_case(nesting[0])])
        shadows = any(each in _IMPORTED for each in nesting[: -1 if nesting[-1] == base else None])
        harms = module in _TAKEN_MODULES or f"{module}.py" == test or module.endswith("conftest")
        plain = all(map(str.isidentifier, folders)) and all(map(_is_identifier, nesting))
        if plain and not shadows and not harms and len(name.encode()) < 240:
            places[name] = f"{module}.py", nesting
    # Python cannot import from a folder that has a module of the same name beside it.
    paths = {path for path, _ in places.values()}
    hiding = {f"{path[: slash.start()]}.py" for path in paths for slash in re.finditer("/", path)}
    return {name: place for name, place in places.items() if place[0] not in hiding}


def _is_identifier(name: str) -> bool:
    as_read = unicodedata.normalize("NFKC", name)
    return name.isidentifier() and name == as_read and not (keyword.iskeyword(name) or "__" in name)


def _serves(app: App, interfaces: list[Interface]) -> dict[str, Interface]:
    """Guess each service's interface from their names, since a manifest does not say."""
    if app.serves:
        return app.serves
    services = [name for name, base in app.classes.items() if base == "Service"]
    likely = [each for each in interfaces if not each.is_passed]
    if len(services) == len(likely) == 1:
        return {services[0]: likely[0]}
    by_stem = {each.stem: each for each in (*interfaces, *likely)}
    stems = {name: re.split(r"[.$]", name)[-1].removesuffix("Service") for name in services}
    return {name: by_stem[stem] for name, stem in stems.items() if stem in by_stem}


class _Class:
    def __init__(self) -> None:
        self.base = ""  # Empty for a class that only has others in it.
        self.interface: Interface | None = None
        self.nested: dict[str, _Class] = {}


class _Module:
    def __init__(self) -> None:
        self.interfaces: list[Interface] = []
        self._top = _Class()
        self._imports: set[str] = set()
        self._names = Namespace(_IMPORTED)
        self._stubs: dict[Interface, str] = {}

    def add(self, nesting: list[str], base: str, interface: Interface | None) -> None:
        cls = self._top
        for name in nesting:
            cls = cls.nested.setdefault(name, _Class())
        cls.base, cls.interface = base, interface
        self._names.taken.add(nesting[0])
        self._imports |= {base, "Log"}
        if interface and interface not in self.interfaces:
            self.interfaces.append(interface)
        elif base == "Service" and not interface:
            self._imports.add("Binder")

    def text(self) -> str:
        loads, parts = "", []
        for each in self.interfaces:
            name = self._names.claim(each.name)
            stub = self._stubs[each] = self._names.claim(f"{each.stem}Binder")
            self._imports.add("aidl")
            loads += f"\n{name} = aidl.load({_literal(each.qualified_name)})\n"
            parts.append(f"class {stub}({name}.Stub):\n{indent(stub_body(each), '    ')}")
        parts += (self._class(*each) for each in self._top.nested.items())
        imports = ", ".join(sorted(self._imports))
        return "\n\n".join([f"from binderpy import {imports}\n{loads}", *parts])

    def _class(self, name: str, cls: _Class) -> str:
        parts = [self._class(*each) for each in cls.nested.items()]
        if cls.base:
            binder = self._stubs[cls.interface] if cls.interface else "Binder"
            parts.insert(0, _BODIES[cls.base].format(tag=_literal(name), binder=binder))
        heading = f"class {name}({cls.base}):" if cls.base else f"class {name}:"
        return heading + "\n" + indent("\n".join(parts), "    ")


def stub_body(interface: Interface) -> str:
    return "\n".join(map(_method, interface.methods)) or "pass\n"


def _method(method: Method) -> str:
    parameters = ", ".join(["self", *(each.python_name for each in method.parameters)])
    if method.returns is None:
        return f"def {method.python_name}({parameters}):\n    pass\n"
    value = method.returns.default()
    value = value if type(value) in (bool, float, str, type(None)) else int(value)
    return (
        f"def {method.python_name}({parameters}):\n    return {value!a}  # {method.returns.name}\n"
    )


def _test(app: App, descriptors: dict[str, str | None], stand_ins: bool) -> str:
    rows = "".join(f"    {_literal(k)}: {_literal(v)},\n" for k, v in descriptors.items())
    package = ", package=PACKAGE" if app.needs_package else ""
    target = f", target_sdk={app.target_sdk}" if app.target_sdk else ""
    text = _TEST.format(
        imports="ComponentName, PackageManager" if rows else "PackageManager",
        package=_literal(app.package),
        services=rows and f"\n{rows}",
        options=package + target + (", stand_ins=True" if stand_ins else ""),
    )
    return text + _SERVICES_TEST if rows else text


def _literal(text: str | None) -> str:
    plain = text is not None and re.fullmatch(r"[\w.$]*", text, re.ASCII)
    return f'"{text}"' if plain else ascii(text)
