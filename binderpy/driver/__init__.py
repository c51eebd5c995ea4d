"""The binder driver (the kernel's binder.c).

`loop` reads an envelope, has `wire.envelope` decode it, and calls one of the `rules`. The rules
change the driver's tables and call named effects, which `router` performs. `watcher` reports
connections and deaths. `ioctls` and `inspection` answer the requests that are not transactions.
"""
