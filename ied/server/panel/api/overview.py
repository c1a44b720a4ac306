"""Measurements, protection and plant at this moment."""

import cmath
import math
from collections.abc import Iterator
from typing import Literal

from fastapi import APIRouter

from ied.models.control.regulator import REGULATOR
from ied.models.control.switchgear.breaker import BREAKER
from ied.models.control.switchgear.disconnector import DISCONNECTOR
from ied.models.control.switchgear.switch_controller import SWITCH_CONTROLLER
from ied.models.control.topology.busbar import BUSBAR
from ied.models.control.topology.controller import TOPOLOGY
from ied.models.control.topology.regulated_unit import REGULATED_UNIT
from ied.models.data.bindings import LocalSource
from ied.models.data.enums import Behaviour, Health
from ied.models.data.inputs import Measurement
from ied.models.data.quality import DOUBTFUL
from ied.models.monitoring import metering
from ied.models.monitoring.fault_values import FAULT_VALUES
from ied.records.windings import winding_infos
from ied.relay.binding import Hosted
from ied.server.panel.api.common import Running, Schema
from ied.server.panel.api.curve import Differential, differential, load_kernel
from ied.server.panel.api.items import Item, item_of
from ied.server.panel.live import Live

router = APIRouter()

Phasor = tuple[float, float] | None
State = Literal["off", "blocked", "started", "test", "ready"]
_SUMMARIES = {
    REGULATOR: ("Auto", "TapPos", "TapChg", "CtlV", "ActSpt", "CircA", "ParSt"),
    TOPOLOGY: ("TopoAlm", "DbtSwCnt"),
    BUSBAR: ("BusNum", "BusGrp", "Auto", "VolSpt", "DscAlm"),
    REGULATED_UNIT: ("ParSt", "BusGrp", "BusSpt", "BusAuto", "OutSvc", "DscAlm"),
}


class Winding(Schema):
    """Primary values. A phasor is its RMS size and its angle in degrees. What is doubtful is null."""

    name: str
    rated_v: float
    rated_a: float
    currents_a: list[Phasor]
    """A, B, C and neutral, positive into the transformer."""
    voltages_v: list[Phasor]
    line_voltages_v: list[Phasor]
    frequency_hz: float | None
    active_w: float | None
    reactive_var: float | None
    power_factor: float | None


class Function(Schema):
    node: str
    title: str
    ansi: str
    state: State
    """`started` lasts until the lamps are reset."""
    operated: bool
    """Since the lamps were reset."""


class Cause(Schema):
    node: str
    title: str
    phases: str


class LastTrip(Schema):
    time_s: float
    causes: list[Cause]
    currents_a: dict[str, int]
    """The highest phase current of each winding."""


class Summary(Schema):
    node: str
    title: str
    kind: Literal["regulator", "topology"]
    items: list[Item]


class Overview(Schema):
    windings: list[Winding]
    differentials: list[Differential]
    functions: list[Function]
    last_trip: LastTrip | None
    switches: list[Item]
    summaries: list[Summary]
    nodes: int
    running_nodes: int
    attributes: int


@router.get("/overview")
async def measurements_and_protection(live: Running) -> Overview:
    relay = live.relay
    if live.loci.stages:
        await load_kernel()
    return Overview(
        windings=list(_windings(live)),
        differentials=[differential(live, stage) for stage in live.loci.stages],
        functions=[_function(live, each) for each in live.lamps.functions],
        last_trip=_last_trip(live),
        switches=_items(live, [f"{node}.Pos" for node in _switches(live)]),
        summaries=[_summary(live, each) for each in relay.bound_nodes.running if each.declaration in _SUMMARIES],
        nodes=len(relay.model.nodes),
        running_nodes=len(relay.instances),
        attributes=len(relay.model.attributes),
    )


def _windings(live: Live) -> Iterator[Winding]:
    """Each winding's values, measured as an MMXU would, whether or not the file has one, and without its dead band."""
    relay = live.relay
    meter = metering.Metering()
    meter.inputs = metering.Inputs()
    meter.outputs = metering.Outputs()
    meter.inputs.reference = None
    for info, phasors in zip(winding_infos(relay) if relay.phasors else (), relay.phasors, strict=True):
        meter.inputs.winding = Measurement(info.rated_v, math.sqrt(3) * info.rated_v * info.rated_a, phasors, DOUBTFUL)
        meter.step(0.0)
        outputs = meter.outputs
        yield Winding(
            name=info.name,
            rated_v=info.rated_v,
            rated_a=info.rated_a,
            currents_a=_polar(outputs.currents),
            voltages_v=_polar(outputs.voltages),
            line_voltages_v=_polar(outputs.line_voltages),
            frequency_hz=outputs.frequency_hz,
            active_w=outputs.total_w,
            reactive_var=outputs.total_var,
            power_factor=outputs.power_factor,
        )


def _polar(phasors: list[complex | None]) -> list[Phasor]:
    return [
        (round(abs(each), 3), round(math.degrees(cmath.phase(each)), 2))
        if each is not None and cmath.isfinite(each)
        else None
        for each in phasors
    ]


def _function(live: Live, hosted: Hosted) -> Function:
    node = hosted.reference
    lamps = live.lamps
    instance = live.relay.instances[hosted.reference]
    blocked = live.relay.model.attributes.get(f"{node}.Blk.stVal")
    is_unwell = blocked.value if blocked else instance.condition[0] is not Health.OK
    states: dict[State, bool] = {
        "off": instance.behaviour is Behaviour.OFF,
        "blocked": is_unwell or not instance.behaviour.drives_plant,
        "started": lamps.starts.get(node) in lamps.lit,
        "test": instance.behaviour.in_test,
    }
    state: State = next((name for name, holds in states.items() if holds), "ready")
    title = live.labels.title(node)
    operated = lamps.operates.get(node) in lamps.lit
    return Function(node=node, title=title, ansi=hosted.declaration.ansi, state=state, operated=operated)


def _last_trip(live: Live) -> LastTrip | None:
    if (trip := live.lamps.last_trip) is None:
        return None
    causes = [
        Cause(node=node, title=live.labels.title(node), phases="".join(sorted(phases)))
        for node, phases in trip.causes.items()
    ]
    return LastTrip(time_s=trip.time_ns / 1e9, causes=causes, currents_a=dict(_fault_currents(live)))


def _fault_currents(live: Live) -> Iterator[tuple[str, int]]:
    relay = live.relay
    for hosted in (each for each in relay.bound_nodes.running if each.declaration is FAULT_VALUES):
        names = {each: info.name for each, info in zip(relay.bound_nodes.windings, winding_infos(relay), strict=True)}
        for number, binding in enumerate(hosted.inputs["winding"], 1):
            winding = relay.bound_nodes.provider(binding)
            point = relay.points.get(f"{hosted.reference}.FltAmp{number}")
            if winding and point:
                yield names[winding], point.leaf.value


def _switches(live: Live) -> list[str]:
    """Each switch controller, and each switch that has none."""
    running = live.relay.bound_nodes.running
    controllers = [each for each in running if each.declaration is SWITCH_CONTROLLER]
    sources = (binding.source for each in controllers for binding in each.inputs["position"])
    controlled = {each.reference.partition(".")[0] for each in sources if isinstance(each, LocalSource)}
    others = (each for each in running if each.declaration in (BREAKER, DISCONNECTOR))
    return [each.reference for each in (*controllers, *others) if each.reference not in controlled]


def _summary(live: Live, hosted: Hosted) -> Summary:
    node = hosted.reference
    return Summary(
        node=node,
        title=live.labels.title(node),
        kind="regulator" if hosted.declaration is REGULATOR else "topology",
        items=_items(live, [f"{node}.{name}" for name in _SUMMARIES[hosted.declaration]]),
    )


def _items(live: Live, references: list[str]) -> list[Item]:
    objects = live.relay.model.objects
    return [item_of(live, objects[each]) for each in references if each in objects]
