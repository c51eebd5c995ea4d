"""Generated proxies and stubs."""

import array
import dataclasses
import os

import pytest
from support.aidl import Tree, Values, Wire, call_every_method, serve
from support.parcels import open_descriptors

from binderpy import (
    BadParcelableException,
    IBinder,
    IllegalStateException,
    NullPointerException,
    Parcel,
    ParcelFileDescriptor,
    RemoteException,
    SecurityException,
    UnsupportedOperationException,
    parcelable,
)
from binderpy.ipc import permission_enforcer

TYPES = (
    "boolean byte char int long float double E String CharSequence IBinder I FileDescriptor"
    " | boolean[] byte[] char[] int[] long[] float[] double[] E[] String[] IBinder[] I[] P[] U[]"
    " int[2] byte[2][3] P[2] List<String> List<P> List<I> List<IBinder> List Map Map<String,P>"
    " Map<String,List<String>> P U Bundle Intent"
)


@pytest.mark.parametrize("strict", [False, True])
def test_every_type_crosses_in_every_direction_that_it_allows(tree, strict):
    simple, compound = (each.split() for each in TYPES.split("|"))
    methods = [f"{type_} in{i}({type_} a, int n);" for i, type_ in enumerate(simple)]
    for i, type_ in enumerate(compound):
        methods.append(f"{type_} all{i}(in {type_} a, out {type_} b, int n, inout {type_} c);")
    interface = tree.compile(
        "interface I { enum E { A, B = -1 } parcelable P { int a; String s; }"
        f" union U {{ int a; String s; }} {' '.join(methods)} }}",
        strict=strict,
    )
    before = open_descriptors()
    for seed in range(5):
        assert len(call_every_method(interface, Values(seed))) == len(methods)
    assert open_descriptors() == before


def test_out_arguments_start_fresh_and_are_filled_in_place(tree):
    interface = tree.compile(
        "interface I { parcelable P { int a = 1; }"
        " void f(out int[] numbers, out byte[] raw, out List<String> names, out P p, inout P q); }"
    )

    def f(numbers, raw, names, p, q):
        assert (numbers, raw, names, p.a, q.a) == ([0, 0], bytes(2), [], 1, 8)
        numbers[1], raw[0], p.a, q.a = 5, 65, 2, 9
        names.append("new")

    given = array.array("i", [7, 7]), bytearray(b"xx"), ["old"], interface.P(7), interface.P(8)
    serve(interface, f=f).f(*given)
    assert (list(given[0]), *given[1:]) == ([0, 5], b"A\0", ["new"], *map(interface.P, (2, 9)))
    with pytest.raises(TypeError, match="filled in place: pass a bytearray"):
        serve(interface).f([], b"xx", [], None, None)


def test_a_stub_does_not_allocate_whatever_it_is_told(tree):
    interface, data = tree.compile("interface I { void f(out long[] a); }"), Parcel()
    data.write_interface_token("p.I")
    data.write_int(1_000_001)
    with pytest.raises(BadParcelableException, match="Array too large"):
        interface.Stub().transact(1, data, Parcel())


def test_a_stub_refuses_another_interface_and_bytes_left_over(tmp_path):
    served = Tree(tmp_path / "a").compile("interface I { void f(int a); }")
    longer = Tree(tmp_path / "b").compile("interface I { void f(int a, int b); }")
    other = Tree(tmp_path / "b").compile("interface J { void f(int a); }")
    with pytest.raises(BadParcelableException, match="not fully consumed"):
        longer.Stub.as_interface(Wire(served.Stub())).f(1, 2)
    with pytest.raises(SecurityException, match="incorrect interface"):
        other.Stub.as_interface(Wire(served.Stub())).f(1)


def test_a_strict_stub_answers_a_null_with_an_exception(tree):
    lenient = tree.compile("interface I { void f(String s); }")
    wire = serve(tree.load("p.I", strict=True), f=pytest.fail).as_binder()
    with pytest.raises(NullPointerException, match="String is not @nullable"):
        lenient.Stub.as_interface(wire).f(None)


def test_a_local_binder_is_its_own_interface(tree):
    interface = tree.compile("interface I {}")
    service = interface.Stub()
    assert interface.Stub.as_interface(service) is service is service.as_binder()
    assert interface.Stub.as_interface(None) is None
    assert isinstance(interface.Stub.as_interface(Wire(service)), interface)


def test_a_method_that_is_left_out_fails_by_name(tree):
    interface = tree.compile("interface I { int getCount(); }")
    with pytest.raises(UnsupportedOperationException, match=r"I\.getCount .* no method get_count"):
        serve(interface).get_count()


def test_a_method_that_could_never_run_is_refused_at_once(tree):
    interface = tree.compile("interface I { int getCount(); }")
    with pytest.raises(TypeError, match="rename it to get_count"):
        serve(interface, getCount=lambda: 1)

    async def get_count():
        pass

    with pytest.raises(TypeError, match="async def"):
        serve(interface, get_count=get_count)


def test_annotations_change_the_token_the_flags_and_the_stability(tree):
    interface = tree.compile(
        '@Descriptor("old.Name") @SensitiveData @VintfStability oneway interface I { void f(); }'
    )
    proxy, parcel = serve(interface, f=lambda: None), Parcel()
    proxy.f()
    assert "old.Name".encode("utf-16-le") in proxy.as_binder().request
    assert proxy.as_binder().flags == IBinder.FLAG_ONEWAY | IBinder.FLAG_CLEAR_BUF
    parcel.write_strong_binder(interface.Stub())
    assert bytes(parcel.data)[-4] == 63


def test_a_proxy_reports_the_version_and_hash_of_its_service(tree):
    tree.write("interface I {}")
    served, client = tree.load("p.I", version=3, hash="abc"), tree.load("p.I", version=2)
    proxy = client.Stub.as_interface(Wire(served.Stub()))
    assert (client.VERSION, proxy.get_interface_version()) == (2, 3)
    assert (proxy.get_interface_hash(), proxy.as_binder().code) == ("abc", 0xFFFFFE)
    with pytest.raises(RemoteException, match=r"I\.getInterfaceVersion failed"):
        serve(tree.load("p.I")).get_interface_version()


def test_a_default_implementation_answers_for_an_old_service(tmp_path):
    old = Tree(tmp_path / "1").compile("interface I { int a(); }")
    new = Tree(tmp_path / "2").compile("interface I { int a(); int b(int n); String c(); }")
    proxy = new.Stub.as_interface(serve(old, a=lambda: 1).as_binder())
    with pytest.raises(RemoteException, match=r"I\.b failed: .* no method with the code 2"):
        proxy.b(4)

    class Fallback(new.Default):
        def b(self, n):
            return n * 2

    fallback = Fallback()
    assert new.Stub.set_default_impl(fallback)
    assert (proxy.a(), proxy.b(n=4), proxy.c()) == (1, 8, None)
    assert new.Stub.get_default_impl() is fallback
    with pytest.raises(RemoteException, match="ZeroDivisionError"):  # It is there, and it failed.
        new.Stub.as_interface(serve(old, a=lambda: 1 // 0).as_binder()).a()
    with pytest.raises(IllegalStateException, match="called twice"):
        new.Stub.set_default_impl(fallback)


def test_a_permission_is_enforced_before_the_method_runs(tree, monkeypatch):
    held = {"android.permission.A", "my.permission.B"}
    monkeypatch.setattr(permission_enforcer, "caller_has", held.__contains__)
    interface = tree.compile(
        'interface I { @EnforcePermission(allOf={"A", "my.Manifest.permission.B"}) int all();'
        ' @EnforcePermission(anyOf={"C", "A"}) int any(); @EnforcePermission("C") int one(); }'
    )
    proxy = serve(interface, all=lambda: 1, any=lambda: 2, one=pytest.fail)
    assert (proxy.all(), proxy.any()) == (1, 2)
    with pytest.raises(SecurityException, match=r"requires: android\.permission\.C"):
        proxy.one()
    held.remove("android.permission.A")
    for call in (proxy.all, proxy.any):
        with pytest.raises(SecurityException, match=r"requires: a..Of="):
            call()


def test_only_a_call_that_uses_a_declared_parcelable_needs_its_class(tree):
    tree.write("package hand; parcelable Track;")
    interface = tree.compile("interface I { hand.Track echo(in hand.Track t); }")
    proxy = serve(interface, echo=lambda track: track)
    assert proxy.echo(None) is None
    for use in (lambda: proxy.echo(object()), tree.load("hand.Track")):
        with pytest.raises(BadParcelableException, match=r'@parcelable\("hand.Track"\)'):
            use()

    @parcelable("hand.Track")
    @dataclasses.dataclass
    class Track:
        title: str

        def write_to_parcel(self, parcel, flags):
            parcel.write_string(self.title)

        @classmethod
        def create_from_parcel(cls, parcel):
            return cls(parcel.read_string())

    assert proxy.echo(Track("a")) == Track("a")
    assert tree.load("hand.Track") is Track


def test_returning_a_descriptor_closes_the_services_copy(tree):
    interface = tree.compile("interface I { ParcelFileDescriptor open(); }")
    reader, writer = ParcelFileDescriptor.create_pipe()
    with reader, serve(interface, open=lambda: writer).open() as received:
        os.write(received.fileno(), b"x")
        assert (writer.closed, os.read(reader.fileno(), 1)) == (True, b"x")
