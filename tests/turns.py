"""A model of the live thread's turns, on a made-up clock."""

from typing import NamedTuple

from ied.realtime.busy_polling import plan_vigil
from ied.realtime.engine import _entry
from ied.realtime.frame_batching import plan_nap


class Turn(NamedTuple):
    since_s: float
    """The end of the turn before."""
    nap_s: float
    in_vigil: bool
    arrived_s: list[float]
    """Of the frames that it took."""


def turns(wired, *sources):
    """Feed a WiredRelay with lists of (time, frame), and yield after each turn."""
    frames = sorted((each for source in sources for each in source), key=lambda each: each[0])[::-1]
    engine, nap_ns, vigil_ns = wired.relay.fast, 0, 0
    while frames:
        turn, tick = Turn(wired.now_s, nap_ns / 1e9, vigil_ns > 0, []), engine.core.signals.tick
        wired.now_s = turn.since_s + turn.nap_s if nap_ns else frames[-1][0]
        if vigil_ns:
            wired.now_s = min(wired.now_s, turn.since_s + (vigil_ns + 1) / 1e9)
        while frames and frames[-1][0] <= wired.now_s and (nap_ns or engine.core.signals.tick == tick):
            arrived_s, frame = frames.pop()
            turn.arrived_s.append(arrived_s)
            engine.take_frame(frame, *wired._clocks())
        engine.keep_time(*wired._clocks())
        napped_ns, nap_ns = nap_ns, _entry(plan_nap)(engine._raw)
        vigil_ns = _entry(plan_vigil)(engine._raw, napped_ns)
        assert not (nap_ns and vigil_ns)
        yield turn
