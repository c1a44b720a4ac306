"""The ExtRef bindings in reverse: what the streams must carry for the windings to read given values."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from ied.models.data.bindings import StreamSource
from ied.models.data.blocks import StreamControl
from ied.models.errors import InputError
from ied.records.channels.inputs import GROUPS, SLOTS
from ied.records.windings import winding_infos
from ied.relay.relay import Relay

Floats = NDArray[np.float64]

_NEGLIGIBLE = 1e-9
_AGREEMENT = 0.01  # of the peak


class Feeds:
    """Stream channels solved from winding inputs, each a weighted sum. Channels only ever summed share a value."""

    def __init__(self, relay: Relay, mapped: NDArray[np.bool_]) -> None:
        """`mapped` is [winding, 8]: the inputs that have values."""
        self.rates_hz = {stream: stream.rate_hz(relay.nominal_hz) for stream in relay.bound_nodes.streams}
        self.notes: list[str] = []
        self._names = [f"{info.name}.{slot}" for info in winding_infos(relay) for slot in SLOTS]
        channels = [(stream, channel) for stream in self.rates_hz for channel in stream.channels]
        self._columns = {each: column for column, each in enumerate(channels)}
        self._weights = weights = np.zeros((mapped.size, len(channels)))
        for winding, hosted in enumerate(relay.bound_nodes.windings):
            for slot, name in enumerate(SLOTS):
                for binding in hosted.inputs.get(name, ()):
                    source = binding.source
                    assert isinstance(source, StreamSource)
                    weights[winding * len(SLOTS) + slot, self._columns[source.stream, source.channel]] += binding.factor

        given = mapped.ravel()
        bound = weights.any(axis=1)
        self._solved: list[int] = []
        self._implied: list[int] = []
        # Where inputs depend on each other, phase currents have the first say and neutrals the last.
        for row in sorted(np.flatnonzero(given & bound).tolist(), key=_rank):
            independent = np.linalg.matrix_rank(weights[[*self._solved, row]]) > len(self._solved)
            (self._solved if independent else self._implied).append(row)
        if not self._solved:
            raise InputError(f"{relay.model.name} has no sampled-value channel bound to any of the mapped inputs")
        self._inverse = np.linalg.pinv(weights[self._solved])
        driven = weights[self._solved].any(axis=0)
        self._note(given & ~bound, "not sent, since no channel is bound to")
        self._note(~given & bound & ~weights[:, ~driven].any(axis=1), "unmapped, but valid through shared channels")
        for stream in self.rates_hz:
            if any(channel.quality_offset is None for channel in stream.channels):
                self.notes.append(f"stream {stream.sv_id!r} has channels without quality: invalid values go out as 0")

    def values(self, samples_at: Callable[[int], Floats]) -> dict[StreamControl, Floats]:
        """Each stream's [sample, channel], from the windings' [winding, sample, 8] at any rate."""
        values = {}
        for rate_hz in set(self.rates_hz.values()):
            samples = samples_at(rate_hz)
            inputs = [samples[row // len(SLOTS), :, row % len(SLOTS)] for row in range(len(self._names))]
            solved = [inputs[row] for row in self._solved]
            for row in self._implied:
                self._compare(row, inputs[row], _combine(self._weights[row] @ self._inverse, solved))
            for stream in (each for each, rate in self.rates_hz.items() if rate == rate_hz):
                rows = [self._inverse[self._columns[stream, channel]] for channel in stream.channels]
                values[stream] = np.column_stack([_combine(row, solved) for row in rows])
        return values

    def matrix(self, stream: StreamControl) -> Floats:
        """A stream's weights [channel, input], for inputs that agree. A channel that feeds none has only zeros."""
        matrix = np.zeros((len(stream.channels), len(self._names)))
        matrix[:, self._solved] = self._inverse[[self._columns[stream, channel] for channel in stream.channels]]
        return np.where(np.abs(matrix) > _NEGLIGIBLE, matrix, 0.0)

    def _note(self, rows: NDArray[np.bool_], words: str) -> None:
        if rows.any():
            self.notes.append(f"{words}: {', '.join(self._names[row] for row in np.flatnonzero(rows))}")

    def _compare(self, row: int, wanted: Floats, read: Floats) -> None:
        if (np.abs(read - wanted) > _AGREEMENT * np.nan_to_num(np.abs(wanted)).max()).any():
            words = f"{self._names[row]} is bound to the channels of other inputs, and cannot take its mapped values"
            if _rank(row) == 0:
                raise InputError(f"{words}; correct --map or the ExtRefs")
            if words not in self.notes:
                self.notes.append(words)


def _rank(row: int) -> int:
    return next(rank for rank, group in enumerate(("I", "V", "N", "VN")) if row % len(SLOTS) in GROUPS[group])


def _combine(weights: Floats, inputs: list[Floats]) -> Floats:
    """A weighted sum in which a missing value spoils only what depends on it. Without a term it is NaN."""
    terms = [weight * values for weight, values in zip(weights, inputs, strict=True) if abs(weight) > _NEGLIGIBLE]
    return sum(terms[1:], terms[0]) if terms else np.full(len(inputs[0]), np.nan)
