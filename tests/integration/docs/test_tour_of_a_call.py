import re
import shlex
import shutil
from pathlib import Path

from support.docs import blocks, not_printed
from support.forks import run_in_fork
from support.paths import ROOT

from binderpy.amctl.main import main

PAGE = "tour-of-a-call.md"


def test_the_second_tour_shows_what_it_says_to_notice(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shutil.copytree(ROOT / "apps" / "handwritten", "handwritten")
    for text in (*blocks(PAGE, "python"), *blocks(PAGE, "aidl")):
        path = Path(text.split()[1])
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(text)

    def amctl(*words):
        # In a new process: one that has loaded ICounter would name the hand-written call by it.
        done = run_in_fork(main, tmp_path, "amctl", "--device", tmp_path / "device", *words)
        assert done.returncode == 0, done.stderr
        return done.stdout + done.stderr

    walk = (ROOT / "docs" / PAGE).read_text(encoding="utf-8")
    try:
        for part in walk.split("\n## ")[1:]:
            _, commands, remarks = re.split(r"^```sh\n(.*?)^```$", part, flags=re.DOTALL | re.M)
            printed = "".join(amctl(*shlex.split(line)[1:]) for line in commands.splitlines())
            assert not_printed(remarks, printed) == [], printed
            names = re.findall(r"(?<!`)`([^`\n]+)`", remarks)
            assert [name for name in names if name not in printed] == [], printed
            if layers := re.findall(r"^\| `(.*?)` \| [^|]* \| .* \|$", remarks, re.MULTILINE):
                call = printed.partition("IHelloWorld.printHello")[2]
                assert re.search(".*\n.*".join(map(re.escape, layers)), call), call
    finally:
        amctl("shutdown")
    assert printed.count("2 through the hand-written proxy, 5 through the generated one") == 2
