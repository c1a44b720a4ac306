"""Whether the time of the samples is traceable to UTC, so that time stamps may say that they are synchronised.

It takes a stream that follows a global clock, whose count gives the fraction of each second, and a host's clock that
agrees with it, since that names the second.
"""

from ied.models.kernel import kernel
from ied.models.signal.alignment import GLOBAL_CLOCK, Aligner, elapsed_ns
from ied.realtime.core import Core

_SECOND_NS = 1_000_000_000
_ROUNDING_NS = 1000
_AGREEMENT_NS = 100_000_000
"""The most that the host's clock and a sample's time may differ.

It has room for the longest wait for a slow stream, 60 ms.
"""
_PATIENCE_NS = 2_000_000_000
"""How long they may disagree. Samples that are late for a while say nothing about either clock."""


@kernel
def _counts_global_time(aligner: Aligner) -> bool:
    for number in range(aligner.stream_count):
        stream = aligner.streams[number]
        if stream.live and not stream.apart and stream.source == GLOBAL_CLOCK:
            stamp_ns = aligner.epoch_ns + elapsed_ns(stream.newest, stream.rate)
            error_ns = stamp_ns - elapsed_ns(stream.count, stream.rate)
            if (error_ns + _ROUNDING_NS) % _SECOND_NS <= 2 * _ROUNDING_NS:
                return True
    return False


@kernel
def judge_time(core: Core) -> None:
    """Bring `core.clock.synchronised` up to date."""
    clock = core.clock
    aligner = core.aligner
    if not _counts_global_time(aligner):
        clock.synchronised = False
    elif abs(core.utc_ns - core.signals.time_ns) <= _AGREEMENT_NS:
        clock.synchronised = True
        clock.agreed_ns = core.now_ns
        clock.epoch_ns = aligner.epoch_ns
    elif core.now_ns - clock.agreed_ns > _PATIENCE_NS or abs(aligner.epoch_ns - clock.epoch_ns) > _ROUNDING_NS:
        clock.synchronised = False
