"""What every manager shares. Nothing here imports a manager.

A manager has two halves. Its rules do no I/O: they get a `Host`, `Timers` and whatever else they
use from `system_server/managers.py`. Its Binder service enters the rules through `Calls`, which
holds the one lock. `alarm/` is the smallest example.
"""
