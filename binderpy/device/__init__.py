"""Controls a device from outside, as adb does. Tests use `Device`, and amctl the same modules.

`control` boots and stops a device through init's socket. `attachment` points this process's Binder
at it. The other modules each give `Device` one ability: faults, fakes, traces, the log, the clock.
"""
