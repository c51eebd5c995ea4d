"""Controls a device from outside, as adb does. Tests use `Device`, and amctl the same modules.

`booting` starts a device, and `control` talks to its init. `attachment` points this process's
Binder at it. The other modules each give `Device` one ability, such as faults, fakes or traces.
"""
