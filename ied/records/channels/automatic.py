"""Wires a record without `--map`. A wrong guess would look like a fault, so doubt about a current is an error."""

import math
from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from ied.models.equipment.transformer import Winding
from ied.models.errors import InputError
from ied.records.channels.inputs import GROUPS, SLOTS, Input, Term, Wiring, listing, primary_factor
from ied.records.channels.names import FOREIGN, Reading, interpret
from ied.services.comtrade import AnalogChannel, Record

IDLE_PU = 0.05  # a spare input shows only noise


def match_by_name(record: Record, windings: Sequence[Winding]) -> Wiring:
    readings = {
        index: reading for index, channel in enumerate(record.analog) if (reading := interpret(channel, windings))
    }
    _place_voltages(record, windings, readings)
    candidates: dict[Input, list[int]] = defaultdict(list)
    for index, (base_unit, phase, winding, _) in readings.items():
        if phase is not None and winding is not None and winding != FOREIGN:
            candidates[Input(winding, phase + (4 if base_unit == "V" else 0))].append(index)

    wiring: Wiring = {}
    for winding, info in enumerate(windings):
        for group, slots in GROUPS.items():
            found = {Input(winding, slot): candidates[Input(winding, slot)] for slot in slots}
            exact = {target: [i for i in indices if readings[i].exact] for target, indices in found.items()}
            if any(exact.values()) and all(exact[target] or not found[target] for target in found):
                found = {target: indices for target, indices in exact.items() if indices}
            doubtful = [target for target, indices in found.items() if len(indices) != 1]
            if not doubtful:
                wiring.update({target: (Term(indices[0]),) for target, indices in found.items()})
            elif group == "I" and any(found.values()):
                how_many = "several channels look" if found[doubtful[0]] else "no channel looks"
                raise _refusal(record, windings, f"{how_many} like {info.name}.{SLOTS[doubtful[0].slot]}")

    used = {terms[0].channel for terms in wiring.values()}
    spare = {i: r for i, r in readings.items() if i not in used and r.base_unit == "A" and r.phase != 3}
    bare = [info.name for winding, info in enumerate(windings) if Input(winding, 0) not in wiring]
    ours = bool(used) and all(readings[index].exact for index in used)
    if not wiring or (bare and any(reading.phase is not None or not ours for reading in spare.values())):
        raise _refusal(record, windings, f"the names do not say which currents belong to {' and '.join(bare)}")
    idle_a = IDLE_PU * min(winding.rated_a for winding in windings)
    for index, reading in spare.items():
        if reading.winding == FOREIGN and reading.phase is not None and _peak(record.analog[index], 100) > idle_a:
            raise _refusal(record, windings, f"{record.analog[index].name!r} carries current but fits no one winding")
    return wiring


def _place_voltages(record: Record, windings: Sequence[Winding], readings: dict[int, Reading]) -> None:
    """One unlabelled set of phase voltages belongs to the only winding whose rating it fits."""
    loose = [i for i, r in readings.items() if r.base_unit == "V" and r.winding is None and r.phase in (0, 1, 2)]
    if len(loose) != 3:
        return
    line_v = max(_peak(record.analog[index], 99) for index in loose) * math.sqrt(1.5)
    fits = [index for index, winding in enumerate(windings) if 0.75 < line_v / winding.rated_v < 1.25]
    if len(fits) == 1 and not any(r.base_unit == "V" and r.winding == fits[0] for r in readings.values()):
        for index in loose:
            readings[index] = readings[index]._replace(winding=fits[0])


def _peak(channel: AnalogChannel, percentile: float) -> float:
    values = channel.values[np.isfinite(channel.values)]
    return float(np.percentile(np.abs(values), percentile)) * (primary_factor(channel) or 1.0) if len(values) else 0.0


def _refusal(record: Record, windings: Sequence[Winding], cause: str) -> InputError:
    readings = enumerate((interpret(channel, windings) for channel in record.analog), 1)
    currents = [number for number, r in readings if r and r.base_unit == "A" and r.phase != 3]
    numbers = currents if len(currents) >= 3 * len(windings) else range(1, 3 * len(windings) + 1)
    example = " ".join(
        f"--map {winding.name}.I={','.join(map(str, numbers[3 * index : 3 * index + 3]))}"
        for index, winding in enumerate(windings)
    )
    return InputError(
        f"cannot match the channels: {cause}. The analogue channels are {listing(record.analog)}. "
        f"Give each winding's phases A, B and C, in the form {example}",
        record.path,
    )
