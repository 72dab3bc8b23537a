"""The entry point of the `saddlesim` command that pip installs."""

import signal
import sys

from . import _native


def main() -> int:
    # The command installs its own handler for Ctrl-C, which also calls the earlier one. So Python's
    # handler is removed first.
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    return _native.command(["saddlesim", *sys.argv[1:]])


if __name__ == "__main__":
    sys.exit(main())
