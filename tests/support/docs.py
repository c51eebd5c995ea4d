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
