"""The `stochelm` command, which is also `python -m stochelm`."""

import signal
import sys
from typing import NoReturn

from . import _native


def main() -> NoReturn:
    """Run the command on the arguments of this process."""
    # Python's handler would have to wait until the command had finished.
    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, signal.SIG_DFL)
    sys.exit(_native.command_line(["stochelm", *sys.argv[1:]]))


if __name__ == "__main__":
    main()
