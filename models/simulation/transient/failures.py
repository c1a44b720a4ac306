"""What a failing instrument or a clipping recorder makes of a winding's samples."""

import math
from collections.abc import Sequence
from random import Random

import numpy as np

from ied.models.simulation.transient.description import Failure
from ied.models.simulation.transient.stepping import Floats

OF_STREAMS = {
    "frozen-unit": "a merging unit repeats one sample",
    "restart-zeros": "a merging unit falls silent, and comes back with zeros",
    "slip": "a merging unit's samples jump in time",
    "skew": "a merging unit is out of step from the start",
}
OF_CHANNELS = {
    "open-ct": "one CT's circuit opens under load",
    "jumping-input": "one current input jumps, and decays",
}
FAILURES = OF_STREAMS | OF_CHANNELS

_LASTS_S = (0.003, 0.2)
"""From the shortest freeze that trips an unsupervised differential, to what leaves time to recover within a case."""
_SHIFT_S = (0.0005, 0.01)
"""From two samples to half a cycle."""
_JUMP_PU = (0.3, 20.0)
"""From the differential's pick-up to a converter's full scale."""
_DECAY_S = (0.005, 0.2)
"""The time constant of a jump: that of an input's coupling circuit, which may be short or long against a cycle."""
_SILENT = 0.5
"""The part of a restart in which the unit sends nothing valid."""


def draw_failure(kind: str, windings: int, start_s: float, rng: Random) -> Failure:
    """A failure of any of so many windings. Half the open CTs and slips mend within the case."""

    def spread(limits: tuple[float, float]) -> float:
        return math.exp(rng.uniform(*map(math.log, limits)))

    winding = rng.randrange(windings)
    sign = rng.choice((-1, 1))
    phase = rng.randrange(3)
    lasts_s = spread(_LASTS_S)
    if kind in ("open-ct", "slip"):
        lasts_s = rng.choice((lasts_s, math.inf))
    if kind == "skew":
        return Failure(kind, winding, 0.0, shift_s=sign * spread(_SHIFT_S))
    if kind == "slip":
        return Failure(kind, winding, start_s, lasts_s, shift_s=sign * spread(_SHIFT_S))
    if kind == "jumping-input":
        return Failure(kind, winding, start_s, spread(_DECAY_S), phase, jump_pu=sign * spread(_JUMP_PU))
    return Failure(kind, winding, start_s, lasts_s, phase)


def with_failure(samples: Floats, failure: Failure, rate_hz: float, rated_a: float) -> Floats:
    """A copy of the samples [winding, sample, 8] with the failure in them. `rated_a` is the failing winding's.

    NaN stands for what a unit does not send, and for what it would have sampled outside the case.
    """
    result = samples.copy()
    own = result[failure.winding]
    times_s = np.arange(len(own)) / rate_hz
    since_s = times_s - failure.start_s
    failing = (since_s >= 0) & (since_s < failure.lasts_s)
    if failure.kind == "frozen-unit":
        own[failing] = own[np.argmax(failing)]
    elif failure.kind == "restart-zeros":
        own[failing] = 0
        own[failing & (since_s < _SILENT * failure.lasts_s)] = np.nan
    elif failure.kind in ("slip", "skew"):
        for channel in own.T:
            channel[failing] = np.interp(times_s[failing] - failure.shift_s, times_s, channel, np.nan, np.nan)
    elif failure.kind == "open-ct":
        own[failing, failure.phase] = 0
    else:
        after = since_s >= 0
        jump_a = failure.jump_pu * math.sqrt(2) * rated_a
        own[after, failure.phase] += jump_a * np.exp(-since_s[after] / failure.lasts_s)
    return result


def clipped(samples: Floats, limits_a: Sequence[float]) -> Floats:
    """A copy of the samples in which no current exceeds its winding's limit."""
    result = samples.copy()
    for own, limit_a in zip(result, limits_a, strict=True):
        own[:, :4] = np.clip(own[:, :4], -limit_a, limit_a)
    return result
