"""A relay of ours: its SCL file has the nameplate, the streams and the settings."""

import math
from dataclasses import replace

import numpy as np

from ied.models.data.attributes import Attribute
from ied.models.data.bindings import LocalSource
from ied.models.data.classes import principal
from ied.models.data.declaration import Declaration
from ied.models.data.enums import Behaviour
from ied.models.equipment.measuring_point import CtConnection
from ied.models.protection.differential.high_set import HIGH_SET
from ied.models.protection.differential.restrained import DIFFERENTIAL
from ied.models.protection.differential.settings import CurveShape
from ied.models.protection.differential.zone import ZoneKind
from ied.models.settings.differential import threshold_pu
from ied.records.channels.inputs import SLOTS
from ied.relay.binding import Hosted
from ied.relay.nameplate import windings_of, zone_ends
from ied.relay.relay import Relay
from ied.testset.injection.ends import branching_zone, ends_of
from ied.testset.injection.feeds import Feeds
from ied.testset.plans.subject import Curve, Subject

_FRAMES = {CtConnection.DELTA_LEADING: -1, CtConnection.DELTA_LAGGING: 1}


def subject_from_scl(relay: Relay) -> Subject:
    ends = ends_of(relay, zones=())
    feeds = Feeds(relay, np.ones((len(ends), len(SLOTS)), np.bool_))
    streams = {stream: feeds.matrix(stream) for stream in feeds.rates_hz}
    subject = Subject(
        relay.model, relay.nominal_hz, ends, streams, [], 0, branching=branching_zone(relay), settings=_settings(relay)
    )
    stage = next((each for each in relay.bound_nodes.running if each.declaration is DIFFERENTIAL), None)
    if not stage or not (zone := relay.bound_nodes.provider(stage.inputs["zone"][0])):
        return subject
    given = relay.settings.values(zone)
    windings = windings_of(relay)
    zone_windings = [windings[end] for end in zone_ends(relay, zone)]
    names = [each.name for each in zone_windings]
    sources = [binding.source for binding in zone.inputs.get("tap", ())]
    tap = next((relay.bound_nodes.leaf(each) for each in sources if isinstance(each, LocalSource)), None)
    return replace(
        subject,
        zone=names if given.kind in (ZoneKind.TRANSFORMER, ZoneKind.UNIT) else [],
        base_va=given.other_reference_va or given.reference_va,
        frame=_FRAMES.get(zone_windings[0].point.ct_connection, 0),
        curve=_curve(relay, stage, zone),
        ends=ends_of(relay, [zone]),
        tap_member=tap.reference if tap else None,
        tap=tap.value if tap and tap.configured else None,
        follows_tap=given.tracks,
    )


def _curve(relay: Relay, stage: Hosted, zone: Hosted) -> Curve:
    given = relay.settings.values(stage)

    def threshold(restraint_pu: float, added_slope: float) -> float:
        if restraint_pu < given.slope_from_pu:
            return float(given.pickup_pu)
        slopes = (given.slope_1 + added_slope, given.slope_2)
        from_origin = given.shape == CurveShape.THROUGH_ORIGIN
        return threshold_pu(restraint_pu, given.pickup_pu, *slopes, given.knee_pu, from_origin)

    high_sets = [relay.settings.values(each).pickup_pu for each in _stages(relay, HIGH_SET, zone)]
    turns_pu = given.turn_share * given.pickup_pu if given.sub_cycle and not given.delay_s else None
    restraint = given.restraint.name.lower().replace("_", "-")
    return Curve(restraint, threshold, min(high_sets, default=math.inf), stage.reference, turns_pu)


def _stages(relay: Relay, declaration: Declaration, zone: Hosted) -> list[Hosted]:
    found = (each for each in relay.bound_nodes.running if each.declaration is declaration and _is_on(relay, each))
    return [each for each in found if relay.bound_nodes.provider(each.inputs["zone"][0]) is zone]


def _is_on(relay: Relay, hosted: Hosted) -> bool:
    mode = relay.model.attributes.get(f"{hosted.reference}.Mod.stVal")
    return not mode or mode.value != Behaviour.OFF


def _settings(relay: Relay) -> dict[str, str]:
    """The settings of the measuring and protection nodes that are on."""
    found = {}
    for hosted in relay.bound_nodes.running:
        if (hosted.declaration.provides or hosted.node.ln_class.startswith("P")) and _is_on(relay, hosted):
            for each in hosted.declaration.settings:
                data_object = relay.model.objects.get(f"{hosted.reference}.{each.spec.name}")
                if data_object and (leaf := principal(data_object)):
                    found[data_object.reference] = f"{_shown(leaf)} {each.spec.unit}".strip()
    return found


def _shown(leaf: Attribute) -> str:
    if leaf.enum:
        return leaf.enum.get(leaf.value, str(leaf.value))
    return f"{leaf.value:.8g}" if isinstance(leaf.value, float) else str(leaf.value).lower()
