"""Files as people save them, files past the limits, and damaged files."""

import json
import os
import random
import re

import pytest

from binderpy import aidl
from binderpy.aidl import limits
from binderpy.aidl.backend.emit import emit_all
from binderpy.aidl.backend.layout import Layout, Options
from binderpy.aidl.frontend.program import Program

SAMPLE = """package p;
import android.os.Bundle;
/** A sample. */
@VintfStability interface I {
    const int N = (1 << 3) | 0x2 - -1; // COMMENT
    const String S = "a" + "b";
    @Backing(type="long") enum E { A = I.N, B }
    parcelable P { int[2] a = {1, 2}; E e = E.B; char c = 'c'; float f = 1.5f; ParcelableHolder h; }
    union U { int n = 1; @nullable List<P> all; }
    parcelable Box<T> {}
    oneway void f(in Map<String, U> m, in Box<String> b) = 3;
    @EnforcePermission(anyOf={"A"}) @nullable P g(out byte[] b, inout Bundle u, I i) = 4;
}
"""


def compiled(tree, content):
    path = tree.path("p.I")
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(content)
    return emit_all(Layout(Program.of_files([str(path)]), Options()))


@pytest.mark.parametrize(
    "save",
    [
        lambda text: text.encode("utf-8-sig"),
        lambda text: text.encode("utf-16"),
        lambda text: text.encode("utf-16-le"),
        lambda text: text.encode("utf-16-be"),
        lambda text: text.encode("utf-32"),
        lambda text: b"\xef\xbb\xbf" + text.replace("COMMENT", "注释").encode("gbk"),
        lambda text: text.replace("\n", "\r\n").encode(),
        lambda text: text.replace("\n", "\r").encode(),
        lambda text: text.replace("    ", "\t").rstrip().encode(),
        lambda text: text.replace("    ", "\xa0\xa0").encode(),
        lambda text: text.replace("COMMENT", "déjà\x85 x").encode("latin-1"),
        lambda text: text.replace("COMMENT", "한글 주석").encode("cp949"),
        lambda text: text.replace("COMMENT", "한글\u2028 주석").encode(),
        lambda text: text.replace("COMMENT", "表示能").encode("shift_jis"),
    ],
)
def test_how_a_file_was_saved_changes_nothing(tree, save):
    assert compiled(tree, save(SAMPLE)) == compiled(tree, SAMPLE.encode())
    with pytest.raises(aidl.AidlError, match=r"I\.aidl:10:\d+: "):
        compiled(tree, save(SAMPLE.replace("Box<T>", "Box<>")))


@pytest.mark.parametrize("mark", ["", "\ufeff"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16-le", "utf-16-be", "utf-32-le", "utf-32-be"])
def test_jsons_undocumented_detection_does_what_the_lexer_relies_on(encoding, mark):
    content = (mark + "package p; // 한글").encode(encoding)
    assert content.decode(json.detect_encoding(content)) == "package p; // 한글"


DOUBLINGS = "".join(f"const String S{n + 1} = S{n} + S{n};" for n in range(60))


@pytest.mark.parametrize(
    ("body", "words"),
    [
        (" " * limits.MAX_FILE_BYTES, "the file is larger than"),
        ("const int A = " + "(" * 9999, "nested more than 32 deep"),
        ("parcelable P {" * 9999, "nested more than 32 deep"),
        ("void f(in " + "Map<String," * 999 + "String" + ">" * 999 + " a);", "more than 32 deep"),
        ("void f(in int" + "[1]" * 99 + " a);", "nested more than 32 deep"),
        ("const int A = " + "-" * 9999, "at most 2000 tokens"),
        ("const int A = " + "9" * 9999, "longer than 200"),
        ("a" + ".a" * 99 + " f();", "too many parts"),
        (f'const String S0 = "x"; {DOUBLINGS}', "at most 65535 characters"),
    ],
    ids=lambda value: value[:20],
)
def test_a_file_past_a_limit_is_refused(tree, body, words):
    with pytest.raises(aidl.AidlError, match=words) as refusal:
        tree.compile(f"interface I {{ {body} }}")
    assert len(str(refusal.value)) < 600


def test_a_file_at_the_limits_compiles(tree):
    depth = limits.MAX_NESTING - 1
    nested = "".join(f"parcelable P{n} {{" for n in range(depth)) + "}" * depth
    members = (
        f"const int A = {'(' * depth}1{')' * depth} {'+ 1' * 900};"
        f"void f(in {'Map<String,' * depth}String{'>' * depth} {'a' * limits.MAX_NAME_LENGTH});"
        f'@Backing(type="int") enum E {{ {",".join(f"V{n}" for n in range(1200))} }}'
    )
    interface = tree.compile(f"interface I {{ {nested} {members} }}")
    assert (interface.A, interface.E.V1199) == (901, 1199)


def test_what_is_no_text_file_is_refused(tree):
    for content in (b"", b"// Nothing.", b"\x89PNG\r\n\x1a\n\0\0", b"package p;\x1b[2J"):
        with pytest.raises(aidl.AidlError, match=r"I\.aidl:1:\d+: ") as refusal:
            compiled(tree, content)
        assert "\x1b" not in str(refusal.value)
    os.mkfifo(tree.path("p.Pipe"))
    with pytest.raises(aidl.AidlError, match="cannot find"):
        tree.load("p.Pipe")


def test_a_damaged_file_compiles_or_is_refused_with_a_place(tree):
    pick, tokens = random.Random(7), re.findall(r'\s+|"[^"]*"|@?\w+|.', SAMPLE)
    accepted = 0
    for _ in range(400):
        damaged = list(tokens)
        for _ in range(pick.choice([1, 1, 2, 5])):
            at = pick.randrange(len(damaged))
            damaged[at : at + pick.randrange(3)] = pick.choices(tokens, k=pick.randrange(2))
        try:
            sources = compiled(tree, "".join(damaged).encode())
        except aidl.AidlError as error:
            assert re.search(r"I\.aidl:\d+:\d+: ", str(error))
        else:
            accepted += 1
            for source in sources.values():
                compile(source, "generated", "exec")
    assert 20 < accepted < 380
