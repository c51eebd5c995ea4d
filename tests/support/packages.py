"""Small apps for the package manager's tests."""

from system_server.pm.installer import InstallRequest, prepare_install
from system_server.pm.package_store import builtin_packages
from system_server.pm.package_table import PackageTable

NAMESPACES = (
    'xmlns:android="http://schemas.android.com/apk/res/android"'
    ' xmlns:tools="http://schemas.android.com/tools"'
)


def manifest(package="com.a", components="", top="", application="", attributes=""):
    """`components` starts on line 3."""
    named = f'package="{package}"' if package else ""
    return (
        f"<manifest {NAMESPACES} {named} {attributes}>{top}\n"
        f"<application {application}>\n{components}\n</application></manifest>\n"
    )


def write_app(root, package="com.a", *parts, **named_parts):
    folder = root / (package or "app")
    folder.mkdir(exist_ok=True)
    text = manifest(package, *parts, **named_parts)
    (folder / "AndroidManifest.xml").write_text(text, encoding="utf-8")
    return folder


def intent_filter(action="A", more="", attributes=""):
    return f'<intent-filter {attributes}><action android:name="{action}"/>{more}</intent-filter>'


def uses(*permissions):
    return "".join(f'<uses-permission android:name="{name}"/>' for name in permissions)


def defines(name, level):
    return f'<permission android:name="{name}" android:protectionLevel="{level}"/>'


class Packages:
    """The package manager's rules with no device under them."""

    def __init__(self, root):
        self.root = root
        self.table = PackageTable(builtin_packages())
        self.warnings = []

    def install(self, path, **options):
        request = InstallRequest(str(path), **options)
        package, self.warnings = prepare_install(self.table, request, str(self.root / "data"))
        self.table = self.table.with_package(package)
        return package

    def add(self, name="com.a", components="", top="", application="", attributes="", **options):
        folder = write_app(self.root, name, components, top, application, attributes)
        return self.install(folder, **options)
