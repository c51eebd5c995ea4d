"""amctl's commands, with a file for each group."""
