"""aidl.load in a new process, and in a forked one."""

import subprocess
import sys


def test_a_cached_load_never_imports_the_parser(tree):
    tree.write("parcelable P { int a = 4; }", "interface I { p.P f(); }")
    tree.load("p.I"), tree.load("p.P")
    script = (
        "import sys; from binderpy import aidl;"
        "print(aidl.load('p.P', sys.argv[1])().a, aidl.load('p.I', sys.argv[1]).DESCRIPTOR);"
        "print({'lark', 'binderpy.aidl.compiler'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", script, tree.root]) == b"4 p.I\nset()\n"


FORK_DURING_A_LOAD = """
import os, signal, sys, threading
from binderpy import aidl
from binderpy.aidl.frontend import lexer

parsing, forking, sift = threading.Event(), threading.Event(), lexer.sift

def sift_once_forking(*arguments):
    parsing.set()
    forking.wait()
    return sift(*arguments)

lexer.sift = sift_once_forking
os.register_at_fork(before=forking.set)
threading.Thread(target=aidl.load, args=("a.IOne", sys.argv[1])).start()
parsing.wait()
if os.fork() == 0:
    signal.alarm(20)
    print(aidl.load("a.ITwo", sys.argv[1]).DESCRIPTOR, flush=True)
    os._exit(0)
os.wait()
"""


def test_a_child_forked_while_a_thread_compiles_can_compile(tmp_path):
    (tmp_path / "a").mkdir()
    for name in ("IOne", "ITwo"):
        (tmp_path / "a" / f"{name}.aidl").write_text(f"package a; interface {name} {{}}")
    command = [sys.executable, "-c", FORK_DURING_A_LOAD, tmp_path]
    assert subprocess.run(command, stdout=subprocess.PIPE, text=True).stdout == "a.ITwo\n"
