"""The calls that only Linux has, each made in one way that works on every build of Python.

Python leaves out whatever the C library lacked on the machine that built it. conda-forge builds on
an old one, so its `os` has no `pidfd_open` or `memfd_create`, although the kernel has both. We
therefore make such calls through `libc`, and spell out the kernel's constants ourselves.
"""
