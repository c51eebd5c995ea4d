"""App processes: how they are started, ranked and removed."""
