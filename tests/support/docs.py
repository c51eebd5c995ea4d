"""The examples in the docs, for the tests that run them."""

import re

from support.paths import ROOT


def blocks(page, language):
    """The text of each block fenced as `language` in a page of docs/, or in README.md."""
    path = ROOT / page if page == "README.md" else ROOT / "docs" / page
    fence = rf"^```{language}\n(.*?)^```$"
    found = re.findall(fence, path.read_text(encoding="utf-8"), re.DOTALL | re.MULTILINE)
    assert found, f"{page} has no {language} block"
    return found


def block(page, language):
    """The page's only block in this language. A second one would go untested, so it fails."""
    (only,) = blocks(page, language)
    return only


def spans(page, start):
    """The pieces of code in a page's sentences that begin with `start`."""
    text = (ROOT / "docs" / page).read_text(encoding="utf-8")
    found = re.findall(rf"`({re.escape(start)}[^`]*)`", text)
    assert found, f"{page} has no `{start}`"
    return found


def not_printed(text, printed):
    """The lines of the `text` blocks in this part of a page that the output does not have.

    A page leaves columns out, and writes "…" for what varies. Any binder thread may take a call.
    """

    def is_printed(line):
        pieces = re.split(r"\s{2,}|\s*…\s*|(?<=binder_)\d+", line.strip())
        return re.search(".*".join(map(re.escape, pieces)), printed)

    shown = re.findall(r"^```text\n(.*?)^```$", text, re.DOTALL | re.MULTILINE)
    assert shown, "this part shows no output"
    return [line for line in "".join(shown).splitlines() if not is_printed(line)]
