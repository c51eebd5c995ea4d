"""`device.trace`: taking a trace, following it, and waiting for a step."""
