"""The driver's rules. They do no I/O: an event goes in, and effects come out."""
