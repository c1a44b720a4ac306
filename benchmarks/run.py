"""Print the tables of docs/reference/performance.md, which explains the method."""

import argparse
import os
import platform
import shutil
import subprocess
import sys
from importlib import import_module
from pathlib import Path

ROOT = Path(__file__).parent.parent
PARTS = ("latency", "processor", "replay", "starts", "station_bus", "mms", "lab")
ON_VETH = ("latency", "processor")


def run_part(name, scale):
    if name in ON_VETH and not (os.geteuid() == 0 and shutil.which("cc")):
        print(f"\n{name} is not measured: it needs root, for a veth pair and real-time priority, and a C compiler")
        return
    os.chdir(ROOT)
    sys.path.insert(0, str(ROOT))
    import_module(f"benchmarks.{name}").measure(scale)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", metavar="PART", help=f"any of {', '.join(PARTS)}; by default all")
    parser.add_argument("--scale", type=float, default=1.0, help="multiplies the time for which live figures are taken")
    arguments = parser.parse_args()
    if unknown := set(arguments.names) - set(PARTS):
        parser.error(f"there is no benchmark {min(unknown)}; choose from {', '.join(PARTS)}")
    if len(arguments.names) == 1:
        run_part(arguments.names[0], arguments.scale)
        return
    machine = f"Linux {platform.release()}, Python {platform.python_version()}, {os.cpu_count()} cores"
    print(f"{machine}, load {os.getloadavg()[0]:.1f}", flush=True)
    # A process each, since libraries that one has imported would lower the memory (PSS) that the next measures.
    commands = ([sys.executable, __file__, name, f"--scale={arguments.scale}"] for name in arguments.names or PARTS)
    sys.exit(any([subprocess.run(command).returncode for command in commands]))  # noqa: C419 (each must run)


if __name__ == "__main__":
    main()
