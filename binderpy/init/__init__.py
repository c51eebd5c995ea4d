"""init: the first process of a device, and the parent of its daemons.

`init` runs one loop on one thread. `system_processes` starts the four processes that a device
needs, and finds which of them died first. `daemons` runs the user's scripts. Both fork through
`binderpy.supervise`.
"""
