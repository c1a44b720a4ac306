"""Running the table of fast nodes for one sample."""

from ied.models.data.declaration import FAILED, READY
from ied.models.data.enums import Behaviour
from ied.models.data.quality import DOUBTFUL, FAILURE, GOOD, INVALID, OFF_QUALITY, TEST
from ied.models.kernel import inline_kernel
from ied.models.signal.signals import advance, any_on, count_usable
from ied.realtime.core import BLOCKED_BY_INPUT, BOOLEAN, INTEGER, MEASURAND, OFF, Core, Row
from ied.realtime.pointers import call, load_float, load_integer, load_octet
from ied.realtime.reporting import show
from ied.services.libc import memcmp, memcpy, memset


@inline_kernel
def _run(core: Core, row: Row) -> int:
    signals = core.signals
    if row.behaviour == Behaviour.OFF.value:
        return OFF
    if row.failed:
        return FAILED
    if row.blocks.count and (any_on(signals, row.blocks) or count_usable(signals, row.blocks) < row.blocks.count):
        return BLOCKED_BY_INPUT
    status = int(call(row.step, row.node, signals))
    row.failed = status == FAILED
    return status


@inline_kernel
def _copy_outputs(core: Core, row: Row, status: int, test: int) -> None:
    signals = core.signals
    if status == OFF:
        quality = OFF_QUALITY
    elif status == FAILED:
        quality = INVALID | FAILURE
    else:
        quality = INVALID
    for index in range(row.first_copy, row.end_copy):
        output_copy = core.output_copies[index]
        valid = status == READY or (output_copy.steady and status != OFF)
        if status != READY and not output_copy.steady:
            memset(output_copy.address, 0, 1 if output_copy.kind == BOOLEAN else 8)
        entry = signals.table[output_copy.slot]
        wanted = (GOOD if valid else quality) | test
        if output_copy.kind == MEASURAND:
            entry.value = load_float(output_copy.address)
            entry.quality = wanted
            continue
        if output_copy.kind == INTEGER:
            value = float(load_integer(output_copy.address))
        else:
            value = float(load_octet(output_copy.address))
        if (value != entry.value or wanted != entry.quality) and show(core, output_copy.slot, value, wanted):
            signals.table[output_copy.head].time_ns = signals.time_ns
    row.copied_status = status
    row.copied_test = test
    memcpy(row.copied.ctypes.data, row.outputs, row.outputs_size)


@inline_kernel
def _is_copied(row: Row, status: int, test: int) -> bool:
    is_as_before = row.outputs_size > 0 and status == row.copied_status and test == row.copied_test
    return is_as_before and memcmp(row.copied.ctypes.data, row.outputs, row.outputs_size) == 0


@inline_kernel
def _any_output_on(core: Core, row: Row) -> bool:
    count = 0
    for index in range(row.first_copy, row.end_copy):
        count += core.output_copies[index].kind == BOOLEAN and load_octet(core.output_copies[index].address) != 0
    return count > 0


@inline_kernel
def _run_row(core: Core, row: Row) -> None:
    """Run one node. If it does not run well it loses its outputs and its `state`, so that it starts afresh."""
    signals = core.signals
    is_in_test = Behaviour.TEST.value <= row.behaviour <= Behaviour.TEST_BLOCKED.value
    test = TEST if is_in_test else 0
    signals.doubts = DOUBTFUL | (TEST ^ test)
    changes = core.changes
    status = _run(core, row)
    if status != READY:
        memset(row.state, 0, row.state_size)
    if not _is_copied(row, status, test):
        _copy_outputs(core, row, status, test)
    if row.is_logic:
        row.wakes_at = 0 if _any_output_on(core, row) else changes + 1
    if status != signals.table[row.status_slot].value:
        show(core, row.status_slot, float(status), signals.table[row.status_slot].quality)


@inline_kernel
def run_nodes(core: Core) -> None:
    advance(core.signals)
    core.batch += 1
    for index in range(core.row_count):
        row = core.rows[index]
        is_due = (row.every_sample or core.signals.fresh) and core.changes >= row.wakes_at
        if is_due and (row.behaviour != Behaviour.OFF.value or core.signals.table[row.status_slot].value != OFF):
            _run_row(core, row)


@inline_kernel
def run_on_message(core: Core) -> None:
    """Run the nodes that act on a GOOSE message at once.

    The next sample may be late, and the next message may undo this one.
    """
    core.batch += 1
    for index in range(core.row_count):
        if core.rows[index].every_message:
            _run_row(core, core.rows[index])
