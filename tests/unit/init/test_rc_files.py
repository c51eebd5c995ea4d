import json
import re

import pytest
from hypothesis import given
from hypothesis import strategies as st

from binderpy.base.errors import DeviceError
from binderpy.init import property_rules
from binderpy.init.rc.actions import ActionQueue
from binderpy.init.rc.parser import parse
from binderpy.init.rc.tokenizer import lines_of
from binderpy.init.vendor_folder import VendorFolder, read_rc

LAMP = "service lamp /vendor/bin/lamp\n"


@pytest.mark.parametrize(
    ("text", "lines"),
    [
        ("a  b\tc # d\n\n  e", {1: ["a", "b", "c"], 3: ["e"]}),
        ('a#b "c #d"e ""', {1: ["a#b", "c #de", ""]}),
        (r'a\ b \n\t\\ "\n"', {1: ["a b", "\n\t\\", "\\n"]}),
        ("a \\\r\n   b\\\n  c\r\nd \\", {1: ["a", "bc"], 4: ["d"]}),
        ('# a "quote \\\nb', {2: ["b"]}),
    ],
)
def test_lines_are_split_as_init_splits_them(text, lines):
    assert dict(lines_of(text, "f")) == {f"f:{number}": words for number, words in lines.items()}


def test_a_service_has_its_options_and_the_rest_is_passed_over():
    script = parse(
        "import /vendor/etc/init/other.rc\n"
        'service lamp /vendor/bin/lamp --mode "very dim"\n class hal core\n user cameraserver\n'
        " group audio\n setenv A b\n critical window=10\n onrestart restart other\n"
        " onrestart write /sys/x 1\n interface a.b@1.0::IFoo default\n override\n",
        "f",
    )
    (lamp,) = script.services
    assert (lamp.args, lamp.classes, lamp.uid) == (["--mode", "very dim"], ["hal", "core"], 1047)
    assert (lamp.environment, lamp.critical_window, lamp.override) == ({"A": "b"}, 600, True)
    assert lamp.onrestart == [("f:8", "restart", ["other"])]
    assert script.passed_over == {"import", "group", "write"}


@pytest.mark.parametrize(
    ("text", "error"),
    [
        (LAMP + "\n disable", "f:3: unknown option 'disable'. Did you mean 'disabled'?"),
        (LAMP + " onrestart strat x", "f:2: unknown command 'strat'. Did you mean 'start'?"),
        (LAMP + " interface aidl", "f:2: interface takes 2 argument(s), not 1"),
        (LAMP + " interface a.IFoo default", "f:2: write `interface aidl NAME`"),
        (LAMP + " user sytem", "f:2: Android has no user 'sytem'. Did you mean 'system'?"),
        (LAMP + " critical\n oneshot", "f:3: service 'lamp' can't be both critical and oneshot"),
        (LAMP + ' setenv A "b', "f:2: this quote is never closed"),
        ("service lamp", "f:1: services must have a name and a program"),
        ("service a/b c", "f:1: invalid service name"),
        ("class hal", "f:1: 'class' is outside any service or action"),
        ("on boot init", "f:1: && is the only symbol"),
        ("on boot && init", "f:1: multiple event triggers"),
        ("on property:a", "f:1: the trigger 'property:a' needs =VALUE"),
        ("on boot\n chmod 0644", "f:2: chmod takes 2 argument(s), not 1"),
    ],
)
def test_a_mistake_is_an_error_with_its_file_and_line(text, error):
    with pytest.raises(DeviceError, match=re.escape(error)):
        parse(text, "f")


WORDS = 'service on a 1 && property:a=1 critical window=$ user onrestart start " \\ # \n \n'


@given(st.lists(st.sampled_from(WORDS.split(" "))))
def test_any_text_is_read_or_refused(words):
    try:
        parse(" ".join(words), "f")
    except DeviceError as error:
        assert re.match(r"f:\d+: ", str(error))


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_file_reads_the_same_however_it_was_saved(tmp_path, encoding):
    (tmp_path / "a.rc").write_bytes(f"# Café\r\n{LAMP}\tclass hal\r\n".encode(encoding))
    (tmp_path / "ueventd.rc").write_text("/dev/lamp 0660 system system\n")
    assert [each.classes for each in VendorFolder(str(tmp_path)).script().services] == [["hal"]]


def test_of_two_programs_the_one_with_the_phones_path_is_taken(tmp_path):
    for place in ("a/lamp", "bin/hw/lamp.py", "z/hw/lamp"):
        (tmp_path / place).parent.mkdir(parents=True)
        (tmp_path / place).touch()
    found = VendorFolder(str(tmp_path)).find_program("/vendor/bin/hw/lamp")
    assert found == str(tmp_path / "bin/hw/lamp.py")


def test_real_files_have_their_services(shared):
    expected = json.loads((shared / "corpus/hal/expected.json").read_text())
    wanted = {name: each["services"] for name, each in expected.items() if name.endswith(".rc")}
    assert wanted and wanted == {
        name: {
            each.name: {
                "program": each.program,
                "interfaces": [interface.removeprefix("aidl/") for interface in each.interfaces],
                "disabled": each.disabled,
                "oneshot": each.oneshot,
            }
            for each in read_rc(str(shared / "corpus/hal" / name)).services
        }
        for name in wanted
    }


def drain(queue):
    return [command.args[0] for command in iter(queue.next_command, None)]


def test_actions_run_in_the_order_of_a_boot_and_then_on_each_change():
    values = {"a": "1"}
    queue = ActionQueue(lambda: values)
    triggers = {
        "any": "property:a=*",
        "both": "property:a=2 && property:b=1",
        "boot": "boot",
        "never": "boot && property:a=2",
        "early": "early-init",
    }
    queue.boot(parse("".join(f"on {v}\n start {k}\n" for k, v in triggers.items()), "f").actions)
    queue.property_changed("a", "1")  # Too early to count.
    boot = ["early", "early_hal", "hal", "core", "boot", "any", "main", "late_start"]
    assert drain(queue) == boot
    for name, value, commands in (("a", "2", ["any"]), ("b", "1", ["both"]), ("b", "0", [])):
        values[name] = value
        queue.property_changed(name, value)
        assert drain(queue) == commands


def test_properties_are_expanded():
    assert property_rules.expand("${a}/${b:-2}$$", {"a": "1"}) == "1/2$"
    for text in ("${b}", "$a", "${a"):
        with pytest.raises(DeviceError):
            property_rules.expand(text, {"a": "1"})


@pytest.mark.parametrize(
    ("name", "value"),
    [("", ""), (".a", ""), ("a..b", ""), ("a b", ""), ("é", ""), ("a", "é" * 46), ("ro.a", "2")],
)
def test_a_bad_change_of_a_property_is_refused(name, value):
    property_rules.check_change({}, "ro.a-b_c:d@1", "x" * 200)
    with pytest.raises(DeviceError):
        property_rules.check_change({"ro.a": ""}, name, value)
