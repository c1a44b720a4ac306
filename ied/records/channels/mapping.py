"""A record wired to the relay's inputs, in primary amps and volts."""

import logging
import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ied.models.equipment.transformer import Winding
from ied.models.errors import InputError
from ied.models.signal.lone_samples import lone_errors
from ied.models.signal.resample import is_on_grid, resample, sample_count
from ied.records.channels.automatic import match_by_name
from ied.records.channels.inputs import GROUPS, SLOTS, Input, parse_unit, primary_factor
from ied.records.channels.options import parse_maps, parse_scales
from ied.services.comtrade import Record

log = logging.getLogger(__name__)

MIN_SAMPLES_PER_CYCLE = 8
MAX_SAMPLES = 16_000_000  # of all windings together: 1 GB
_LARGEST_PRIMARY = 1e9  # amps or volts, as for sampled values
_LEAST_CORRUPT_PU = 1.0  # of the rated peak: a smaller error is not told from a real transient, and trips nothing
_BLOCK = 2000
_SUSPICIOUS_PEAK_PU = 0.2
_QUANTITIES = {"A": "current", "V": "voltage"}


@dataclass(frozen=True)
class ChannelMap:
    record: Record
    windings: Sequence[Winding]
    factors: dict[Input, dict[int, float]]  # each input is the sum of channels (from 0) times these
    automatic: bool

    @property
    def mapped(self) -> NDArray[np.bool_]:
        """Which inputs have a channel, as [winding, 8] in the order Ia Ib Ic In Va Vb Vc Vn."""
        mapped = np.zeros((len(self.windings), len(SLOTS)), np.bool_)
        for target in self.factors:
            mapped[target] = True
        return mapped

    @property
    def _nominal_hz(self) -> float:
        return self.record.nominal_hz if 10 < self.record.nominal_hz < 100 else 50.0

    def samples(self, rate_hz: float) -> NDArray[np.float64]:
        """Primary A and V as [winding, sample, 8]; NaN where unmapped, missing or recorded too slowly."""
        record = self.record
        duration_s = float(record.times_s[-1])
        longest_s = MAX_SAMPLES / len(self.windings) / rate_hz
        if duration_s > longest_s:
            raise InputError(
                f"lasts {duration_s:.0f} s, and the limit at {rate_hz:g} Hz is {longest_s:.0f} s; export less of it",
                record.path,
            )
        min_rate_hz = MIN_SAMPLES_PER_CYCLE * self._nominal_hz
        used = sorted({index for factors in self.factors.values() for index in factors})
        columns: dict[int, NDArray[np.float64]] = {}
        for skew_s in {record.analog[index].skew_s for index in used}:
            together = [index for index in used if record.analog[index].skew_s == skew_s]
            values = [self._believable(index) for index in together]
            if not is_on_grid(record.times_s, rate_hz, skew_s):
                values = [self._mended(index, each) for index, each in zip(together, values, strict=True)]
                values = list(resample(record.times_s, np.array(values).T, rate_hz, min_rate_hz, skew_s).T)
            columns.update(zip(together, values, strict=True))
        if all(np.isnan(column).all() for column in columns.values()):
            raise InputError(
                f"the mapped channels hold no waveform: every value is missing, or sampled below {min_rate_hz:g} Hz",
                record.path,
            )
        return self._combine(columns, sample_count(duration_s, rate_hz)).transpose(1, 0, 2)

    def _combine(self, columns: dict[int, NDArray[np.float64]], count: int) -> NDArray[np.float64]:
        """The samples as [sample, winding, 8] for the loop, made in blocks that stay in the processor's cache."""
        rows = np.empty((count, len(self.windings), len(SLOTS)))
        by_input = np.full((*rows.shape[1:], _BLOCK), np.nan)
        for start in range(0, count, _BLOCK):
            part = slice(start, start + _BLOCK)
            size = min(_BLOCK, count - start)
            for target, factors in self.factors.items():
                by_input[target][:size] = sum(columns[index][part] * factor for index, factor in factors.items())
            rows[part] = by_input[..., :size].transpose(2, 0, 1)
        return rows

    def _believable(self, index: int) -> NDArray[np.float64]:
        """The values without damaged ones. One of those would trip the relay, and resampling would spread it."""
        channel = self.record.analog[index]
        factor = max(abs(factors[index]) for factors in self.factors.values() if index in factors)
        wild = np.abs(channel.values) >= _LARGEST_PRIMARY / factor
        if count := np.count_nonzero(wild):
            cause = f"{count} values of channel {index + 1} {channel.name!r} are beyond {_LARGEST_PRIMARY:g} A or V"
            log.warning("%s: %s, and count as missing", self.record.path, cause)
        return np.where(wild, np.nan, channel.values) if count else channel.values

    def _mended(self, index: int, values: NDArray[np.float64]) -> NDArray[np.float64]:
        """The values with each lone corrupt one replaced. The relay ignores such a sample, but not a resampled one."""
        record = self.record
        rated_peak = min(
            self._rated_peak(target) / abs(factors[index])
            for target, factors in self.factors.items()
            if index in factors
        )
        rate_hz = record.rate_at((record.trigger_ns - record.start_ns) / 1e9)
        samples_per_cycle = max(rate_hz / self._nominal_hz, MIN_SAMPLES_PER_CYCLE)
        errors = lone_errors(values, samples_per_cycle, _LEAST_CORRUPT_PU * rated_peak)
        if not errors:
            return values
        log.warning(
            "%s: channel %d %r has a corrupt sample at %.4f s (%d in all); its neighbours give the value instead",
            record.path,
            index + 1,
            record.analog[index].name,
            record.times_s[min(errors)],
            len(errors),
        )
        mended = values.copy()
        mended[list(errors)] -= list(errors.values())
        return mended

    def _rated_peak(self, target: Input) -> float:
        winding = self.windings[target.winding]
        return math.sqrt(2) * (winding.rated_a if target.base_unit == "A" else winding.rated_v / math.sqrt(3))

    def describe(self) -> list[str]:
        """A line for each mapped group: its `--map` entry, the channels' names, and the factors to primary."""
        lines = []
        for winding, info in enumerate(self.windings):
            for group, slots in GROUPS.items():
                sums = [self.factors.get(Input(winding, slot), {}) for slot in slots]
                if not any(sums):
                    continue
                entry = ",".join(
                    "".join(f"{'-' if factor < 0 else '+'}{index + 1}" for index, factor in terms.items()).lstrip("+")
                    for terms in sums
                )
                names = ", ".join(self.record.analog[index].name for terms in sums for index in terms)
                sizes = dict.fromkeys(f"{abs(factor):g}" for terms in sums for factor in terms.values())
                lines.append(f"{info.name}.{group}={entry} ({names}) x {', '.join(sizes)}")
        return lines


def match_channels(
    record: Record, windings: Sequence[Winding], maps: Sequence[str] = (), scales: Sequence[str] = ()
) -> ChannelMap:
    """Wire the record as `--map` says, or by its channels' names if there is none."""
    given = parse_maps(record, windings, maps)
    wiring = given or match_by_name(record, windings)
    scaled = parse_scales(windings, scales, wiring)
    factors = {}
    for target, terms in wiring.items():
        group = next(group for group, slots in GROUPS.items() if target.slot in slots)
        key = f"{windings[target.winding].name}.{group}"
        factors[target] = {
            index: sign * _factor(record, index, key, target.base_unit, scaled.get(target)) for index, sign in terms
        }
    if not scaled:
        _warn_if_secondary(record, windings, factors)
    return ChannelMap(record, windings, factors, automatic=not given)


def _warn_if_secondary(record: Record, windings: Sequence[Winding], factors: dict[Input, dict[int, float]]) -> None:
    """Secondary amps taken for primary ones would hide any fault."""
    currents = [(target, *term) for target, terms in factors.items() if target.slot < 3 for term in terms.items()]
    if not currents or any(abs(factor) != 1 for _, _, factor in currents):
        return
    peak_pu = max(
        float(np.nanmax(np.abs(record.analog[index].values), initial=0)) / windings[target.winding].rated_a
        for target, index, _ in currents
    )
    if 0 < peak_pu < _SUSPICIOUS_PEAK_PU:
        log.warning(
            "%s: the currents peak at only %.1f %% of rated; if they are secondary, give --scale %s.I=RATIO",
            record.path,
            100 * peak_pu,
            windings[0].name,
        )


def _factor(record: Record, index: int, key: str, base_unit: str, scale: float | None) -> float:
    channel = record.analog[index]
    subject = f"channel {index + 1} {channel.name!r}"
    unit = parse_unit(channel.unit)
    if unit and unit[0] != base_unit:
        mismatch = f"{subject} is a {_QUANTITIES[unit[0]]} ({channel.unit}), but {key} takes a {_QUANTITIES[base_unit]}"
        if scale is None:
            raise InputError(f"{mismatch}; correct --map, or give --scale {key}=FACTOR for a transducer", record.path)
        log.warning("%s; converting it by --scale", mismatch)
    factor = scale or primary_factor(channel)
    if factor is None:
        cause = (
            f"has the ratio {channel.primary:g}/{channel.secondary:g}"
            if unit
            else f"is in {channel.unit!r}, which is no known unit of {_QUANTITIES[base_unit]}"
        )
        raise InputError(f"{subject} {cause}; correct --map, or give --scale {key}=FACTOR", record.path)
    return factor
