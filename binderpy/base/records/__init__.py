"""What a device writes down as it runs: the log, the steps of each process, the driver's ring."""
