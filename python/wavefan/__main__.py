"""The `wavefan` command."""

import signal
import sys

from . import _native


def main() -> None:
    """Run the command line, and exit with its status."""
    # Python's own handler would hold Ctrl-C back until the command had ended.
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    sys.exit(_native.main(["wavefan", *sys.argv[1:]]))


if __name__ == "__main__":
    main()
