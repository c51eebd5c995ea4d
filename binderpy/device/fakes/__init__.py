"""`device.fake`: scripted services that record their calls."""
