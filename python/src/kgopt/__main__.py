"""The command `kgopt`: it hands over to the Go program."""

import os
import signal
import subprocess
import sys

from ._server import binary


def main() -> None:
    command = [binary(), *sys.argv[1:]]
    if os.name == "posix":
        signal.signal(signal.SIGPIPE, signal.SIG_DFL)  # Python ignores it, and the program would inherit that
        os.execv(command[0], command)
    signal.signal(signal.SIGINT, lambda *_: None)  # Ctrl-C reaches the program too, which ends its run in order
    sys.exit(subprocess.call(command))


if __name__ == "__main__":
    main()
