"""Filling the kernel cache ahead of time, so that no command has to compile."""

from collections.abc import Iterator
from typing import Any

import numba
import numpy as np

from ied.methods import METHODS, choose, own_node
from ied.models.catalogue import CATALOGUE
from ied.models.kernel import compiled, record
from ied.models.methods.learned import classifier
from ied.models.protection.differential import curve, settings
from ied.models.protection.differential.fallback import FALLBACK
from ied.models.simulation.transient import stepping
from ied.models.simulation.transient.thesis import stepping as thesis_stepping
from ied.realtime import loop, serving
from ied.realtime.core import Core
from ied.research.scoring import sampling
from ied.research.training import tracing
from ied.services import ber
from ied.services.ethernet import as_octets
from ied.services.goose import header, values
from ied.services.sv import decoder


def _calls() -> Iterator[tuple[Any, tuple[object, ...]]]:
    """Each kernel that Python calls, with arguments of the types that it is given. The rest are compiled with these."""
    core = record(Core)
    frame = as_octets(bytes(8))
    times_ns = np.zeros(1, np.int64)
    yield serving.serve, (core, np.zeros(1, serving.POLL_ENTRY), np.zeros(1, np.intc))
    yield loop.apply, (core, 0)
    yield loop.run_to, (core, 0, 0)
    yield loop.publish_at, (core, 0, 0)
    yield loop.take_frame_at, (core, frame, 0, 0)
    yield loop.play_samples, (core, np.zeros((2, 2)), 0, 0, 0)
    yield loop.play_frames, (core, frame, times_ns, times_ns, 0)
    yield sampling.play_until, (core, np.zeros((2, 2)), times_ns, times_ns, times_ns)
    yield decoder.decode, (frame, record(decoder.SvFrame))
    yield header.decode, (frame, record(header.Header))
    yield ber.element, (frame, 0, 0)
    yield values.utc_ns, (frame, 0)
    yield values.binary_time_ns, (frame, 0)
    yield curve.threshold_pu, (record(settings.Settings), 0.0, 0.0, 0.0)
    row = np.zeros(2)
    table = np.zeros((2, 2))
    yield stepping.advance, (table, 0, 0, table, (table,) * 3, times_ns, (0.0, 0.0), (row, row, table))
    yield tracing.fill_trace, (core, table, times_ns, table)
    yield classifier.play, (record(classifier.Classifier), table, table)
    yield stepping.saturate_ct, (row, 0.0, 0.0, 0.0)
    line = (times_ns, table, row, table)
    yield thesis_stepping.advance, (table, (0, 0), 0.0, (table,) * 2, line, (table,) * 3, (table, row, row))
    yield thesis_stepping.saturation, (0.0, table)


def compile_all() -> None:
    for function, arguments in _calls():
        function.compile(tuple(map(numba.typeof, arguments)))
    compiled(own_node.step)
    for declaration in (*CATALOGUE, FALLBACK, *filter(None, (choose(name).declaration for name in METHODS))):
        if declaration.step:
            compiled(declaration.step)
