"""Gives any Linux program a /dev/binder, with no kernel module and no root.

How it works. `launcher` starts the program under a seccomp filter, beside a Python process that
answers the trapped system calls (`interceptor`). Each open of the device is a `DeviceFile`. Its
`rules` play the half of the kernel's driver that faces a process: they take BC_ commands, give BR_
returns, and keep its threads, references and buffers. The other half is the device's own driver,
which the rules reach through `driver_link`, with the envelopes that a Python process sends.
"""
