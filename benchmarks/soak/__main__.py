"""Soak a live lab of three transformers in faults, switching, client churn and a flapping broker."""

import argparse
import shutil
import signal
import sys
import tempfile
from pathlib import Path

from pydantic import TypeAdapter

from benchmarks.soak.run import Soak
from ied.lab.scenario import Time


def duration(text: str) -> float:
    return TypeAdapter(Time).validate_python(float(text) if text.isdecimal() else text)


def main() -> int:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.soak", description=__doc__)
    parser.add_argument("--duration", type=duration, default="30m", help="such as 90s or 2h (default: %(default)s)")
    parser.add_argument("--seed", type=int, default=1, help="chooses the episodes (default: %(default)s)")
    arguments = parser.parse_args()
    if not shutil.which("mosquitto") and not shutil.which("mosquitto", path="/usr/sbin"):
        parser.error("the soak needs the program mosquitto")
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    directory = Path(tempfile.mkdtemp(prefix="ied-soak-"))
    print(f"Soaking for {arguments.duration:g} s with seed {arguments.seed}, in {directory}", flush=True)
    if not Soak(arguments.duration, arguments.seed, directory).run():
        print(f"The soak failed. Logs, event logs and records are kept in {directory}")
        return 1
    shutil.rmtree(directory)
    print("The soak passed.")
    return 0


sys.exit(main())
