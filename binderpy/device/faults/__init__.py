"""`device.faults`: making a chosen call go wrong."""
