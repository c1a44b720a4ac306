"""Every reader, and a child process that runs one under a cap on memory and processor time."""

import multiprocessing
import os
import resource
import traceback
from pathlib import Path

from ied.engineering.diagnosis.gas_file import read_samples
from ied.engineering.diagnosis.sweep_file import read_sweep
from ied.lab.scenario import load_scenario
from ied.models.errors import InputError
from ied.models.methods.learned.recipes import RECIPES
from ied.models.methods.learned.weights import read_weights
from ied.research.scoring.labels import read_labels
from ied.scl.reader.document import Document
from ied.scl.station import load_station
from ied.services import comtrade
from ied.services.capture import read_capture

READERS = {
    "scl": lambda path: Document.load(path).model("A"),
    "comtrade": comtrade.read,
    "capture": lambda path: sum(1 for _ in read_capture(path)),
    "station": load_station,
    "scenario": load_scenario,
    "gas": read_samples,
    "sweep": read_sweep,
    "labels": read_labels,
    "weights": lambda path: read_weights(path, RECIPES["neural-samples"], 4000, 50),
}

# Children come from one process that has imported the readers, and has none of the test run's threads.
_CONTEXT = multiprocessing.get_context("forkserver")
_CONTEXT.set_forkserver_preload([__name__])


def _cpu_s(memory_mib):
    """More for a case that must fill much memory: on a virtual machine, fresh pages can cost 5 s a GiB."""
    return 5 + max(memory_mib - 300, 0) // 50


def read_capped(reader, path, memory_mib=300):
    """The message of the refusal, or "accepted". `memory_mib` is on top of what the imports took."""
    ours, theirs = _CONTEXT.Pipe(duplex=False)
    child = _CONTEXT.Process(target=_read, args=(reader, path, memory_mib, theirs), daemon=True)
    child.start()
    theirs.close()
    try:
        refused, text = ours.recv()
    except EOFError:
        refused, text = False, f"it died, or took over {_cpu_s(memory_mib)} s"
    child.join()
    assert refused or text == "accepted", text
    return text


def _read(reader, path, memory_mib, pipe):
    limit = int(Path("/proc/self/statm").read_text().split()[0]) * os.sysconf("SC_PAGESIZE") + (memory_mib << 20)
    resource.setrlimit(resource.RLIMIT_AS, (limit, limit))
    resource.setrlimit(resource.RLIMIT_CPU, (_cpu_s(memory_mib), _cpu_s(memory_mib)))
    try:
        READERS[reader](path)
        pipe.send((False, "accepted"))
    except InputError as error:
        pipe.send((True, str(error)))
    except Exception:
        pipe.send((False, traceback.format_exc(limit=-3)))
