"""Each lab's starter fails its checks, its solution passes them, and its page shows real output."""

import re
import shlex
import shutil

import pytest
from support.docs import blocks
from support.forks import run_script
from support.inner_pytest import run_pytest
from support.paths import ROOT

from binderpy.amctl import main

LABS = ROOT / "docs" / "labs"
SOLUTIONS = ROOT / "tests" / "support" / "lab_solutions"
NAMES = sorted(folder.name for folder in LABS.glob("lab?"))
BEFORE, AFTER = 0, 1


@pytest.fixture
def labs(tmp_path, monkeypatch):
    """A student's copy, as the current folder."""
    copy = shutil.copytree(LABS, tmp_path / "my labs")
    monkeypatch.chdir(copy)
    return copy


def solve(labs):
    shutil.copytree(SOLUTIONS, labs, dirs_exist_ok=True)


def commands(lab, part):
    """Each command before or after the page's tasks are done, with the lines shown below it."""
    text = (LABS / lab / "README.md").read_text(encoding="utf-8").split("## See it work")[part]
    consoles = "".join(re.findall(r"^```console\n(.*?)^```$", text, re.DOTALL | re.MULTILINE))
    for entry in re.split(r"^\$ ", consoles, flags=re.MULTILINE)[1:]:
        command, *shown = entry.splitlines()
        yield shlex.split(command), shown


def shown_for_pytest(lab, part):
    return next(shown for words, shown in commands(lab, part) if words == ["pytest", lab])


def assert_shows(printed, shown):
    """The shown lines are printed in this order. Spaces may differ, and `...` is any text."""
    lines = (" ".join(line.split()) for line in printed.splitlines())
    for line in shown:
        pattern = ".*".join(re.escape(" ".join(part.split())) for part in line.split("..."))
        assert any(re.fullmatch(pattern, each) for each in lines), f"{line}\nis not in\n{printed}"


def test_every_check_fails_on_the_starter_code_and_says_why_in_a_few_lines(labs):
    printed = run_pytest(labs, "--maxfail=0", "--verbosity=-1").stdout
    assert re.search(r"^\d+ failed in ", printed, re.MULTILINE), printed
    reports = re.split(r"^_+ test_task_.* _+\n", printed, flags=re.MULTILINE)[1:]
    assert reports and max(len(report.splitlines()) for report in reports) <= 12, printed
    assert_shows(printed, [line for lab in NAMES for line in shown_for_pytest(lab, BEFORE)])


def test_the_solutions_pass_as_many_checks_as_the_pages_say(labs):
    solve(labs)
    # Lab 5's own tests pass on its starter only by luck, so they are run on the mended client.
    unmarked = shutil.copy(LABS / "lab5" / "printer_tests.py", "lab5/unmarked_tests.py")
    checks = [f"{lab}/test_{lab}.py" for lab in NAMES]
    done = run_pytest(labs, "--verbosity=-1", "-rp", *checks, unmarked)
    assert done.returncode == 0, done.stdout
    for lab in NAMES:
        passed = done.stdout.count(f"PASSED {lab}/test_")
        *lines, last = shown_for_pytest(lab, AFTER)
        assert last == f"{passed} passed in ..."
        assert_shows(done.stdout, lines)


def spoil(path, right, wrong):
    text = path.read_text(encoding="utf-8")
    head, found, tail = text.rpartition(right)
    assert found, text
    path.write_text(head + wrong + tail, encoding="utf-8")


def test_a_beginners_mistake_fails_the_check_of_its_own_task_with_the_right_advice(labs):
    solve(labs)
    spoil(labs / "lab1/kettle_activity.py", '.put_extra("drink", name)', "")
    spoil(labs / "lab2/shelf_by_hand.py", "reply.read_exception()", "pass")
    spoil(labs / "lab2/shelf_by_hand.py", "return True", "pass")
    spoil(labs / "lab5/printer_client.py", "self.ended.append(", "sleep(1); self.ended.append(")
    checks = "starts_the_service or sends_add or runs_remove or in_every_order"
    printed = run_pytest(labs, "--maxfail=0", "--verbosity=-1", "-k", checks).stdout
    advice = [
        'Call put_extra("drink", name) ...',
        "Call reply.read_exception() first. ...",
        "End that branch with return True.",
        "A sleep in on_scanned only makes the race less likely.",
    ]
    assert_shows(printed, advice)


def test_a_file_that_cannot_be_loaded_is_reported_without_a_traceback(labs):
    solve(labs)
    spoil(labs / "lab2/shelf_by_hand.py", "def count(self):", "def count(self)")
    spoil(labs / "lab3/aidl/com/example/steps/ISteps.aidl", "resetAll();", "resetAll()")
    printed = run_pytest(labs, "--maxfail=0", "--verbosity=-1", "lab2", "lab3").stdout
    assert_shows(printed, ["SyntaxError: expected ':'", "AidlError: ...expected ';'..."])
    assert len(printed.splitlines()) <= 16, printed


def test_the_replay_in_lab_5_shows_its_race(labs):
    shutil.copy(SOLUTIONS / "lab5" / "printer_tests.py", "lab5")
    *_, ((_, *arguments), shown) = commands("lab5", BEFORE)
    assert_shows(run_pytest(labs, *arguments, "--verbosity=-1").stdout, shown)


@pytest.mark.parametrize("lab", [lab for lab in NAMES if lab != "lab5"])  # That has only pytest.
def test_the_commands_print_what_the_page_shows(lab, labs, quick_boots, monkeypatch, capfd):
    monkeypatch.setenv("BINDERPY_DEVICE", str(labs.parent / "device"))

    def follow(part):
        for (program, *arguments), shown in commands(lab, part):
            if program == "pytest":  # The tests above run those, in fewer processes.
                continue
            if program == "amctl":
                status, printed = main.run(arguments), "".join(capfd.readouterr())
            else:
                done = run_script(labs, *arguments)
                status, printed = done.returncode, done.stdout + done.stderr
            assert_shows(printed, shown)
            assert status == 0 or shown, printed

    try:
        follow(BEFORE)
        solve(labs)
        follow(AFTER)
    finally:
        main.run(["shutdown"])


@pytest.mark.parametrize("lab", ["lab1", "lab3", "lab5"])
def test_the_code_on_a_page_is_in_the_solution(lab):
    solution = "".join(path.read_text(encoding="utf-8") for path in (SOLUTIONS / lab).glob("*.py"))
    assert [
        code for code in blocks(f"labs/{lab}/README.md", "python") if code not in solution
    ] == []
