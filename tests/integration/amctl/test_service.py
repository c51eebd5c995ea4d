"""amctl service, against a service in another process."""

import json
import shlex

import pytest
from support.aidl import Tree

from binderpy import Device, ServiceManager
from binderpy.amctl.commands.service import hex_dump
from binderpy.amctl.main import run

FIRST = """
    String echo(String text);
    double sum(int i, long l, float f, double d);
    enum Mode { OFF, ON }
    parcelable State { Mode mode; byte[] raw; int colorValue; }
    State[] twice(in State state, out int[] codes);
    String describe(IBinder binder, in Intent intent, in ParcelFileDescriptor file);
    oneway void post(int n);
    @EnforcePermission("DUMP_SECRETS") int secret();
    String read(FileDescriptor file);
"""
SERVICE = """
import os, sys
from binderpy import Binder, Log, ServiceManager, aidl

class Demo(aidl.load("p.IDemo", sys.argv[1], version=1).Stub):
    def echo(self, text): return text
    def sum(self, *numbers): return sum(numbers)
    def twice(self, state, codes):
        codes[-1] = 9
        return [state, state]
    def describe(self, binder, intent, file):
        with file:
            text = os.read(file.fileno(), 99).decode()
        return f"{binder.get_interface_descriptor()} {intent.get_action()} {text}"
    def post(self, n): Log.i("Demo", f"posted {n}")
    def secret(self): return 42
    def read(self, fd): return os.read(fd, 99).decode()

class Raw(Binder):
    def on_transact(self, code, data, reply, flags):
        if code != 1: return super().on_transact(code, data, reply, flags)
        reply.write_int(-data.read_int())
        return True

ServiceManager.add_service("raw", Raw())
ServiceManager.add_service("demo", Demo())
Binder.join_thread_pool()
"""


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("service")
    Tree(folder / "1").write(f"interface IDemo {{ {FIRST} }}")
    Tree(folder / "2").write(f"interface IDemo {{ {FIRST} void added(); }}")
    (folder / "demo.py").write_text(SERVICE)
    (folder / "note").write_text("noted")
    return folder


@pytest.fixture(scope="module")
def demo_device(folder):
    with Device() as device:
        device.start_daemon(folder / "demo.py", args=[folder / "1"], provides="demo")
        yield device


@pytest.fixture
def service(demo_device, folder, capsys, monkeypatch):
    monkeypatch.chdir(folder)

    def service(line, *options):
        status = run([*options, "service", *shlex.split(line)])
        out, err = capsys.readouterr()
        return status, out.rstrip("\n"), err

    return service


def test_list_and_check(service):
    heading, *rows = service("list")[1].splitlines()
    names = ServiceManager.list_services()
    assert heading == f"Found {len(names)} services:"
    assert rows[names.index("demo")] == f"{names.index('demo')}\tdemo: [p.IDemo]"
    assert f"{names.index('raw')}\traw: []" in rows
    assert service("check demo") == (0, "Service demo: found", "")
    assert service("check gone") == (0, "Service gone: not found", "")


def test_a_reply_is_dumped_in_androids_layout():
    assert hex_dump(b"") == "NULL"
    assert hex_dump(bytes(4)) == "00000000    '....'"
    assert hex_dump(bytes(4) + b"*\0\0\0") == "00000000 0000002a   '....*...'"
    assert hex_dump(bytes(4) + b"\5\0\0\0" + "hello\0".encode("utf-16-le")).split("\n") == [
        "",
        "  0x00000000: 00000000 00000005 00650068 006c006c '........h.e.l.l.'",
        "  0x00000010: 0000006f                            'o...            '",
    ]


def test_a_call_by_code_writes_typed_words(service):
    for line, words in (
        ("demo 1 s16 -I", "00000000 00000002 0049002d 00000000"),
        ("demo 2 i32 0xffffffff i64 -1 f 1.5 d 2.5", "00000000 00000000 40000000"),
        ("demo 7 fd note", "00000000 00000005 006f006e"),
        ("demo 7 afd note", "00000000 00000005 006f006e"),
        ("raw 1 i32 1", "ffffffff"),
    ):
        status, out, _ = service(f"call {line}")
        assert (status, out[:15], words in out) == (0, "Result: Parcel(", True), out


def test_a_call_by_name_takes_and_prints_json(service, demo_device):
    def call(line):
        status, out, err = service(f"call -I 2 demo {line}")
        assert (status, err) == (0, "")
        return out and json.loads(out)

    texts = ["한 글", "42", "'\"quoted\"'", "null", "[x"]
    assert [call(f"echo '{t}'" if " " in t else f"echo {t}") for t in texts] == [
        *("한 글", "42", "quoted", None, "[x")
    ]
    assert call("sum 1 -2 0.5 -1e1") == -10.5
    state = {"mode": "ON", "raw": "00ff", "colorValue": 3}
    assert call(f"twice '{json.dumps(state)}' 2") == {"return": [state, state], "codes": [0, 9]}
    assert call("describe hello '-a an.ACTION' note") == "android.os.IHelloWorld an.ACTION noted"
    assert call("getInterfaceVersion") == 1
    assert call("post 5") == ""
    demo_device.wait_for_log("posted 5")


def test_the_systems_aidl_is_known_and_an_installed_apps_too(service, demo_device, folder):
    assert '"demo"' in service("call manager listServices 15")[1]
    app = folder / "app"
    Tree(app / "aidl").write(f"interface IDemo {{ {FIRST} }}")
    (app / "AndroidManifest.xml").write_text('<manifest package="a.b"><application/></manifest>')
    demo_device.install(app)
    assert service("call demo echo hi") == (0, '"hi"', "")


def test_an_enforced_permission_is_asked_of_the_device(service):
    assert service("call -I 1 demo secret") == (0, "42", "")
    status, _, error = service("call -I 1 demo secret", "--as", "10999")
    assert (status, "requires: android.permission.DUMP_SECRETS" in error) == (1, True)


FAILURES = """
1 call dem 1 : Service dem does not exist. Did you mean 'demo'?
1 call demo 99 : has no method with the code 99
1 call demo 1 : BadParcelableException
1 call demo 7 fd missing : No such file
1 call raw f : names no interface
1 call -I 2 demo added : IDemo.added failed
2 call demo 1 i32 : no integer supplied for 'i32'
2 call demo 1 i32 x : not an integer
2 call demo 1 i32 4294967296 : out of range
2 call demo 1 s8 x : unknown option s8
2 call demo -1 : neither a transaction code nor
2 call -I 1 demo ecoh : Did you mean 'echo'?
2 call -I 1 demo twice null : takes p.IDemo.State state, the length of codes; 1 given
2 call -I 1 demo twice {x 1 : is not JSON
2 call -I 1 demo twice '{"mod": 1}' 1 : has no field 'mod'; it has mode, raw, colorValue
2 call -I 1 demo twice '{"mode": "DIM"}' 1 : has no 'DIM'; it has OFF, ON
2 call -I 1 demo post 1.5 : the argument 'n' of post
2 call -I nowhere demo echo : -I takes a folder
2 lsit : Did you mean 'list'?
2 check : wrong arguments for check
"""


@pytest.mark.parametrize("row", FAILURES.strip().splitlines())
def test_a_failure_names_its_cause(service, row):
    line, words = row[2:].split(" : ")
    status, _, error = service(line)
    assert (status, words in error) == (int(row[0]), True), error
