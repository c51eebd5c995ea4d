"""amctl's own error. It is apart from `usage`, so that not every command imports argparse."""


class UsageError(Exception):
    """The command line is wrong: amctl prints this and exits with 2."""
