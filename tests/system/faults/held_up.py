"""Runs the `ied` command that follows it. SIGUSR1 holds its event loop up for as long as HOLDING_LOCK is locked."""

import fcntl
import os
import signal
import sys
from pathlib import Path

from ied.cli import main


def hold(*_):
    with Path(os.environ["HOLDING_LOCK"]).open() as file:
        fcntl.flock(file, fcntl.LOCK_EX)


if __name__ == "__main__":
    signal.signal(signal.SIGUSR1, hold)
    sys.argv = sys.argv[sys.argv.index("ied") :]
    main()
