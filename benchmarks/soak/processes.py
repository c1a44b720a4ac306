"""The lab's processes, and what each of them holds."""

from contextlib import suppress

import psutil

from benchmarks.soak.verdicts import Observations, Usage
from ied.lab.live import LiveStation


def processes_of(lab: LiveStation) -> dict[str, psutil.Process | None]:
    found = {"lab": psutil.Process(), "plant": psutil.Process(lab.plant_pid)}
    for name, child in lab.children.items():
        found[name] = process = psutil.Process(child.process.pid)
        found[f"{name} MMS"] = next(iter(process.children()), None)
    return found


def note_usage(lab: LiveStation, seen: Observations) -> None:
    for name, process in processes_of(lab).items():
        seen.process_ids[name].add(process and process.pid)
        if process:
            with suppress(psutil.NoSuchProcess):  # the next look finds it missing or replaced
                seen.usage[name].append((lab.time_s, usage_of(process, name.endswith(" MMS"))))


def usage_of(process: psutil.Process, serves_mms: bool) -> Usage:
    """Memory is the anonymous part of what is resident: pages of files come and go with the host's needs.

    For an MMS server it is all that is allocated, since its report buffers become resident only as they fill.
    """
    memory = process.memory_info()
    used = memory.data if serves_mms else memory.rss - memory.shared
    return Usage(used / 1e6, process.num_fds(), process.num_threads())
