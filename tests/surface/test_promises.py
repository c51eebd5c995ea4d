"""What was once released stays: promised.txt holds the code, and docs/api.md, to it."""

import re

from support import surface
from support.paths import ROOT

RECORD = "python tests/support/surface.py"
PAGE = (ROOT / "docs" / "api.md").read_text(encoding="utf-8")


def complain(lines, advice):
    __tracebackhide__ = True
    if lines:
        raise AssertionError("\n  ".join([advice, *sorted(lines)]))


def test_nothing_promised_has_gone():
    complain(
        surface.promised().keys() - surface.current().keys(),
        "Users' programs and scripts rely on these. Put them back, as aliases if need be:",
    )


def test_nothing_promised_has_changed():
    now = surface.current()
    complain(
        [
            f"{name} was {was}, and is now {now[name]}"
            for name, was in surface.promised().items()
            if now.get(name, was) != was
        ],
        "Users rely on the old form. Only if every old use still works, as after a new optional"
        f" argument at the end, edit the line in {surface.PROMISED.name}:",
    )


def test_nothing_is_public_by_accident():
    complain(
        surface.current().keys() - surface.promised().keys(),
        f"These are new. To promise them for good, run `{RECORD}` and add them to the docs."
        " Otherwise give them an underscore, or list them there under INTERNAL:",
    )


def test_generated_code_uses_only_what_is_promised():
    promised = surface.promised()
    members = {name.rpartition(".")[2] for name in promised if re.match(r"aidl_r|Parcel\.", name)}
    files = [*ROOT.glob("binderpy/*/interfaces/*.py"), *ROOT.glob("tests/support/written_*/*.py")]
    code = "".join(file.read_text(encoding="utf-8") for file in files)
    used = re.findall(r"(?<![\w./])(?:aidl|parcel|data|reply|_[A-Z\d_]+)\.(\w+)", code)
    used += re.findall(r"\b_aidl_\w+", code)
    assert len(set(used)) > 50
    complain(set(used) - members, "Users commit code that uses these. Add to _RUNTIME_MEMBERS:")


def expand(text):
    """`get_{a, b}` is `get_a` and `get_b`."""
    found = re.fullmatch(r"(.*?)\{(.*?)\}(.*)", text)
    if not found:
        return [text]
    return [name for part in found[2].split(", ") for name in expand(found[1] + part + found[3])]


def listed_names():
    """Android's names, each with "(…)" or nothing."""
    for item in re.findall(r"^- (\*\*.*?)\n(?!  )", PAGE, re.MULTILINE | re.DOTALL):
        heading, _, members = " ".join(item.split()).partition(": ")
        for owner, call in re.findall(r"`([\w.]+)(\(…\))?`", heading):
            yield owner, call
            for text in re.findall(r"`(.*?)`", members):
                yield from ((f"{owner}.{name}", "") for name in expand(text))


def described_names(promised):
    """Our own names, each with its signature. A table's heading may name their class."""
    for owner, rows in re.findall(r"^\| `?(\w+)`? \| meaning \|\n((?:\|.*\n)+)", PAGE, re.M):
        prefix = "" if owner == "name" else f"{owner}."
        if prefix:
            yield owner, ""
        for row in rows.splitlines()[1:]:
            names, meaning = row.split(" | ", 1)
            for name, call in re.findall(r"`([\w.]+)(\(.*?\))?`", names):
                yield prefix + name, call.replace('"', "'")
            fields = re.findall(r"`(\w+\.\w+)`", meaning)
            yield from ((name, "") for name in fields if promised.get(name) == "attribute")


def signature_of(name, promised):
    found = re.search(r"(?:^|def)(\(.*\))$", promised.get(f"{name}()", promised.get(name, "")))
    return found[1] if found else ""


def test_the_reference_lists_exactly_what_is_promised():
    promised = surface.promised()
    python = {name for name in promised if not re.search(r" |\(|__$|^aidl_runtime", name)}
    listed, described = dict(listed_names()), dict(described_names(promised))
    complain(python - listed.keys() - described.keys(), "docs/api.md lacks these:")
    complain({*listed, *described} - python, "docs/api.md has these, which are not promised:")
    owners = set(re.findall(r"^\| `(\w+)` \| meaning", PAGE, re.MULTILINE))
    wrong = [
        f"{name}{signature_of(name, promised)}"
        for name, call in described.items()
        if call != signature_of(name, promised) and name not in owners
    ]
    wrong += [
        f"{name}{'(…)' * (not call)}"
        for name, call in listed.items()
        if bool(call) != (f"{name}()" in promised) and name not in described
    ]
    wrong += [
        call
        for name in owners
        if (call := name + signature_of(name, promised)) not in PAGE.replace('"', "'")
    ]
    complain(wrong, "docs/api.md should have these as:")


def test_the_reference_lists_the_pytest_plugin():
    rows = re.findall(r"^\| (fixture|marker|ini|option) \| `(.*?)` \|", PAGE, re.MULTILINE)
    assert {f"pytest {kind} {text}".replace('"', "'") for kind, text in rows} == {
        name + shape * name.startswith("pytest marker")
        for name, shape in surface.promised().items()
        if re.match("pytest (?!trouble)", name)
    }
