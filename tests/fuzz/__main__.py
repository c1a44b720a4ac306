"""Fuzz the readers. Exits 1 if anything is found; the same seed finds it again."""

import argparse
import faulthandler
import math
import resource
import sys
import time
from pathlib import Path

from tests.fuzz.running import fuzz
from tests.fuzz.targets import TARGETS

_MOST_MEMORY_BYTES = 6 * 2**30

parser = argparse.ArgumentParser(prog="python -m tests.fuzz", description=__doc__)
parser.add_argument("targets", nargs="*", metavar="TARGET", help=f"any of {', '.join(TARGETS)}; all if none is named")
parser.add_argument("--seed", type=int, default=1)
parser.add_argument("--cases", type=int, default=10_000, help="for a quick reader; slow ones get fewer")
parser.add_argument("--findings", type=Path, default=Path("build/fuzz"), help="where the files of findings are kept")
arguments = parser.parse_args()
if unknown := set(arguments.targets) - set(TARGETS):
    parser.error(f"there is no target {min(unknown)}")

faulthandler.enable()
resource.setrlimit(resource.RLIMIT_AS, (_MOST_MEMORY_BYTES, _MOST_MEMORY_BYTES))
total = 0
for name in arguments.targets or TARGETS:
    cases, start_s = math.ceil(arguments.cases * TARGETS[name].share), time.process_time()
    accepted, findings = fuzz(TARGETS[name], arguments.seed, cases, arguments.findings / name)
    summary = f"{name}: {cases} cases, {accepted} accepted, {len(findings)} findings"
    print(*findings, f"{summary}, {time.process_time() - start_s:.0f} s", sep="\n", flush=True)
    total += len(findings)
sys.exit(total > 0)
