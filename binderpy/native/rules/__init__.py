"""What the kernel's driver keeps and decides for one process, without I/O.

`commands` reads what a thread writes, and `returns` makes what it reads. Between them, `calls`
passes transactions to and from the device's driver, `parcels` translates their objects, and
`references` counts nodes and handles. `records` has the tables, and the effects that all these use.
"""
