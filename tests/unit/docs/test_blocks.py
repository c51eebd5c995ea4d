"""Every fenced block in the manual is run by a test, apart from output and pictures (`text`)."""

import re

from support.paths import ROOT

# Each page, and the languages of the blocks that its tests run. Such a test takes all the page's
# blocks of a language. So a new block is run, or fails that test, or else fails this one.
RUN = {
    "README.md": "python sh",
    "docs/aidl.md": "aidl python sh",
    "docs/apps.md": "aidl python sh xml",
    "docs/background.md": "python sh",
    "docs/binder.md": "aidl python",
    "docs/cached-apps.md": "python sh xml",
    "docs/commands.md": "sh",
    "docs/components.md": "python sh xml",
    "docs/daemons.md": "python sh",
    "docs/exploration.md": "console py",
    "docs/jobs.md": "python sh xml",
    "docs/labs/README.md": "sh",
    "docs/labs/lab1/README.md": "console python",
    "docs/labs/lab2/README.md": "console",
    "docs/labs/lab3/README.md": "console python",
    "docs/labs/lab4/README.md": "console",
    "docs/labs/lab5/README.md": "console python",
    "docs/native.md": "python sh",
    "docs/packages.md": "console python xml",
    "docs/providers.md": "console python xml",
    "docs/rpc.md": "aidl python sh",
    "docs/system-services.md": "aidl python sh",
    "docs/testing.md": "console py python sh",
    "docs/tour-of-a-call.md": "aidl python sh",
    "docs/tour.md": "sh",
    "docs/traces.md": "python sh",
    "docs/vendor.md": "aidl python rc sh xml",
}


def test_no_page_has_a_kind_of_block_that_no_test_runs():
    found = {}
    for page in (ROOT / "README.md", *(ROOT / "docs").rglob("*.md")):
        # An indented fence, or one with no language, is a kind too: no test would find it.
        fences = re.findall(r"^ *(?:```|~~~).*", page.read_text(encoding="utf-8"), re.MULTILINE)
        if kinds := {fence.removeprefix("```") for fence in fences[::2]} - {"text"}:
            found[str(page.relative_to(ROOT))] = " ".join(sorted(kinds))
    assert found == RUN
