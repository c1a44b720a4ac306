"""The saved state of a loop that has no thread, and which parts of its memory that takes."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from ied.models.kernel import Octets
from ied.realtime.core import Core

_PAGE_SIZE = 8192
"""Octets that are saved together. Checkpoints that differ in a few settings then share nearly all their pages."""


@dataclass(frozen=True)
class LoopCheckpoint:
    """The state of one loop and its nodes. It holds addresses, so it suits no other loop."""

    core_address: int
    memory: list[tuple[memoryview, bytes]]
    """Each page of memory, with what it held."""
    patches: dict[int, bytes]
    overflows: int


def pages(stretches: Iterable[Octets]) -> Iterator[memoryview]:
    for stretch in stretches:
        for start in range(0, len(stretch), _PAGE_SIZE):
            yield stretch.data[start : start + _PAGE_SIZE]


def stretches_in_use(cores: list[Core]) -> Iterator[Octets]:
    """The memory of an array of one core, less the unused ends of its large arrays, which are nearly all of it."""
    core = cores[0]
    lengths = {
        ("rows",): core.row_count,
        ("output_copies",): 0,  # never changes once the loop is set up
        ("mail",): 0,
        ("signals", "windings"): core.signals.winding_count,
        ("signals", "table"): core.entry_count,
        ("aligner", "streams"): core.watches.count,
        ("reported",): core.entry_count,
        ("paces",): core.entry_count,
        ("copied_qualities",): core.copied_quality_count,
        ("publishers",): core.publisher_count,
        ("subscriptions",): core.subscription_count,
        ("samples",): core.sample_count,
        ("zone_values",): core.zone_value_count,
        ("outbox", "octets"): core.outbox.size,
    }
    octets = np.asarray(cores).view(np.uint8)
    unused = []
    for path, length in lengths.items():
        field: Any = np.asarray(cores)
        for name in path:
            field = field[name]
        array = field[0]
        offset = array.ctypes.data - octets.ctypes.data
        unused.append((offset + length * array.itemsize, offset + array.nbytes))
    start = 0
    for unused_start, unused_end in sorted(unused):
        yield octets[start:unused_start]
        start = unused_end
    yield octets[start:]
