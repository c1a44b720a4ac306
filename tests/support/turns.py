"""A model of the live thread's turns, on a made-up clock."""

from typing import NamedTuple

from ied.realtime.busy_polling import plan_busy_polling
from ied.realtime.frame_batching import plan_batch


class Turn(NamedTuple):
    since_s: float
    """The end of the turn before."""
    batch_s: float
    while_polling: bool
    arrived_s: list[float]
    """Of the frames that it took."""


def turns(wired, *sources):
    """Feed a WiredRelay with lists of (time, frame), and yield after each turn."""
    frames = sorted((each for source in sources for each in source), key=lambda each: each[0])[::-1]
    engine, batch_ns, polling_ns = wired.relay.fast, 0, 0
    while frames:
        turn, tick = Turn(wired.now_s, batch_ns / 1e9, polling_ns > 0, []), engine.core.signals.tick
        wired.now_s = turn.since_s + turn.batch_s if batch_ns else frames[-1][0]
        if polling_ns:
            wired.now_s = min(wired.now_s, turn.since_s + (polling_ns + 1) / 1e9)
        while frames and frames[-1][0] <= wired.now_s and (batch_ns or engine.core.signals.tick == tick):
            arrived_s, frame = frames.pop()
            turn.arrived_s.append(arrived_s)
            wired.driver.take_frame(frame)
        wired.driver.keep_time([engine])
        batched_ns, batch_ns = batch_ns, engine.call(plan_batch)
        polling_ns = engine.call(plan_busy_polling, batched_ns)
        assert not (batch_ns and polling_ns)
        yield turn
