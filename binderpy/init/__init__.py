"""init: the first process of a device, and the parent of its daemons."""
