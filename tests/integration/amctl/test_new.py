import pytest
from support.inner_pytest import run_pytest

from binderpy.amctl.main import run

HOSTILE = (
    "\ufeff"
    + r"""<manifest xmlns:android="http://schemas.android.com/apk/res/android">
  <application android:name=".Application">
    <service android:name=".net.PlayerService" android:process=":a" />
    <service android:name=".net.PlayerService$Inner" android:enabled="@bool/on" />
    <service android:name="org.lib.in.Outer$Job" android:isolatedProcess="true" />
    <service android:name=".Net" />
    <service android:name=".None" />
    <service android:name=".Log" />
    <service android:name=".Queue" />
    <service android:name=".Job$1" />
    <service android:name="${x&quot;&quot;&quot;'\n}import os" android:enabled="false" />
    <receiver android:name=".ui.TestReceiver" />
    <receiver android:name=".Relay$BroadcastReceiver" />
    <activity android:name=".ui.Über" />
  </application>
</manifest>""".replace("\n", "\r\n")
)
PLAYER = r"""package a.b;
import a.c.Mode;
@Descriptor("it'''s {here} #")
interface IPlayer {
    /** Ends a \"\"\" docstring. */
    Mode mode(int self, String from, out int[] lambda);
    char letter();
    oneway void import_();
}"""


def passes(*folders):
    done = run_pytest(folders[0].parent, "-Werror", *folders)
    assert done.returncode == 0, done.stdout
    return done.stdout


def test_what_it_writes_passes_its_own_tests(tmp_path, capsys):
    real = tmp_path / "real project"
    for name, text in {
        "AndroidManifest.xml": HOSTILE,
        "res/values/flags.xml": '<resources><bool name="on">false</bool></resources>',
        "aidl/a/b/IPlayer.aidl": PLAYER,
        "common/a/c/Mode.aidl": "package a.c; enum Mode { LOUD = 3 }",
    }.items():
        (real / name).parent.mkdir(parents=True, exist_ok=True)
        (real / name).write_bytes(text.encode())
    plain, both, bare = (tmp_path / name for name in ("1 \"my' {app}", "in", "only aidl"))
    aidl = ["--aidl", str(real / "aidl"), "-I", str(real / "common")]
    assert run(["new", str(plain)]) == 0
    assert run(["new", str(bare), *aidl]) == 0
    assert capsys.readouterr().err == ""
    assert run(["new", str(both), "--manifest", str(real / "AndroidManifest.xml"), *aidl]) == 0
    said = capsys.readouterr()
    assert said.err.count("install with --stand-ins") == 6
    assert "--package com.example.app_in --target-sdk 34 --stand-ins" in said.out

    assert (both / "AndroidManifest.xml").read_bytes() == HOSTILE.encode()
    assert "return PlayerBinder()" in (both / "net/player_service.py").read_text()
    assert "$Inner" not in (both / "test_app_in.py").read_text()
    for file in both.rglob("*.py"):
        compile(file.read_bytes(), file, "exec")
    assert "6 passed" in passes(both, plain, bare)


@pytest.mark.parametrize(
    ("words", "status", "complaint"),
    [
        (["taken"], 1, "is not an empty folder"),
        (["app", "--package", 'a."b'], 2, "--package takes"),
        (["app", "--package", "com.interface"], 1, "IGreeter.aidl:1:"),
        (["app", "--package", "com.default"], 1, "'default' is reserved"),
        (["app", "--aidl", "taken/Bad.aidl"], 1, "Bad.aidl:1:"),
        (["app", "--manifest", "taken/Bad.aidl"], 1, "Bad.aidl:1"),
    ],
)
def test_bad_input_writes_nothing(words, status, complaint, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "taken").mkdir()
    (tmp_path / "taken" / "Bad.aidl").write_text("interface {")
    assert run(["new", *words]) == status
    assert complaint in capsys.readouterr().err
    assert sorted(path.name for path in tmp_path.rglob("*")) == ["Bad.aidl", "taken"]


def test_a_real_projects_manifest_and_aidl(shared, tmp_path):
    corpus, app = shared / "corpus", tmp_path / "demos"
    manifest, aidl = corpus / "manifests" / "apidemos.xml", corpus / "aidl" / "valid" / "apidemos"
    assert run(["new", str(app), "--manifest", str(manifest), "--aidl", str(aidl)]) == 0
    assert "(IRemoteService.Stub)" in (app / "app" / "remote_service.py").read_text()
    passes(app)


def test_it_names_the_parcelables_that_need_a_class(tmp_path, capsys):
    (tmp_path / "a").mkdir()
    (tmp_path / "a" / "Card.aidl").write_text("package a; parcelable Card;")
    interface = "package a; import a.Card; interface IPay { void pay(in Card c); }"
    (tmp_path / "a" / "IPay.aidl").write_text(interface)
    assert run(["new", str(tmp_path / "class"), "--aidl", str(tmp_path / "a")]) == 0
    said = capsys.readouterr()
    assert "a.Card has no body in AIDL" in said.err
    assert "com.example.app_class" in (tmp_path / "class" / "AndroidManifest.xml").read_text()


def test_a_full_disk_leaves_no_half_of_an_app(tmp_path, monkeypatch, capsys):
    def write(path, content):
        path.touch()
        if path.suffix == ".py":
            raise OSError(28, "No space left on device")

    with monkeypatch.context() as patch:
        patch.setattr(type(tmp_path), "write_bytes", write)
        assert run(["new", str(tmp_path)]) == 1
    assert "No space left on device" in capsys.readouterr().err
    assert run(["new", str(tmp_path)]) == 0
