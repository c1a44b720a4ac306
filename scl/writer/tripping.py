"""The trip matrix: which stage trips which breaker and sets which lockout."""

import re

from ied.models.files.toml_source import Key, suggestion
from ied.models.protection.trip import TRIP
from ied.scl.station.description import Station, Transformer
from ied.scl.writer.functions import breaker_failure
from ied.scl.writer.functions.choosing import plain
from ied.scl.writer.functions.context import Context
from ied.scl.writer.nodes import declared_node, having, protecting, wire, wire_each
from ied.scl.writer.plan import Node, Ref

_LOCKOUT_PREFIX = "Lok"
_LOCKOUTS = "lockout1", "lockout2"
_WITHOUT_CURRENT = ("SIML", "STMP", "CCGR", "GGIO", "PVPH", "PTOV", "PTOF", "PTUF", "PFRC")
"""The classes that may trip a breaker that carries next to nothing."""


def trips_neighbours(transformer: Transformer) -> bool:
    """Whether the station file puts its breaker-failure protection to use."""
    is_set = any(re.search(r"RBRF1\.", reference) for reference in transformer.settings)
    return is_set or plain(breaker_failure.NAME) in map(plain, transformer.functions)


def wire_trips(context: Context, station: Station, key: Key) -> dict[str, Node]:
    """Wire the stages to the trip.

    Returns the PTRC that trips each breaker, by winding. It is PTRC1 unless breakers can trip singly.
    """
    prot = context.prot
    trip = context.trip
    transformer = context.transformer
    routes = _routes(context, station, key)

    def operating(target: str) -> list[Ref]:
        return having((stage for stage, targets in routes.items() if target in targets), "Op.general")

    wire_each(trip, "operate", having(filter(routes.get, routes), "Op.general"))
    wire_each(trip, "start", having(routes, "Str.general"))
    trips = dict.fromkeys(context.breakers, trip)
    if transformer.trips or any(map(trips_neighbours, station.transformers)):
        trips = {name: _following(context, name, f"Trip of breaker {name}", operating(name)) for name in trips}
    failures = {node.prefix: node for node in prot.of_class("RBRF")}
    unlisted = [stage for stage in routes if stage.name not in {each.rpartition("/")[2] for each in transformer.trips}]
    causes = [operating(_LOCKOUTS[0]) + having(unlisted, "LokOp.stVal"), operating(_LOCKOUTS[1])]
    backtrips = []
    if trips_neighbours(transformer):
        backtrips = having(failures.values(), "OpEx.general")
    lockouts = [trip]
    for number, (stages, others) in enumerate(zip(causes, ([], backtrips), strict=True), 1):
        if stages or others:
            lockouts.append(_following(context, _LOCKOUT_PREFIX, f"Lockout {number}", stages).set(LokEna=True))
            lockouts[-1].inst = str(number)
            wire_each(lockouts[-1], "intertrip" if stages else "operate", others)
    for controller in context.ctrl.of_class("CSWI"):
        name = controller.prefix
        own = trips[name]
        failure = failures[name]
        blocking = [own.ref("Tr.general"), *having(dict.fromkeys([*lockouts, own]), "Lok.stVal")]
        wire_each(controller, "trip", blocking)
        wire_each(context.breakers[name], "trip", [own.ref("Tr.general"), failure.ref("OpIn.general")])
        wire(failure, "start", own.ref("Tr.general"))
        wire_each(failure, "weak", [each for each in operating(name) if each.node.ln_class in _WITHOUT_CURRENT])
        if own is not trip:
            wire_each(
                own, "intertrip", having((each for each in failures.values() if each is not failure), "OpEx.general")
            )
    for alarms in prot.of_class("CALH"):
        wire_each(alarms, "alarm", having(prot.of_class("PTRC"), "Tr.general", "Lok.stVal"))
    return trips


def _following(context: Context, prefix: str, doc: str, stages: list[Ref]) -> Node:
    """A PTRC that obeys its stages only while PTRC1 trips, so that PTRC1's mode still governs them all."""
    node = declared_node(context.prot, TRIP, prefix, doc)
    wire_each(node, "operate", stages)
    if stages:
        wire(node, "release", context.trip.ref("Tr.general"))
    return node


def _routes(context: Context, station: Station, key: Key) -> dict[Node, list[str]]:
    stages = {node.name: node for node in protecting(context.prot)}
    breakers = list(context.breakers)
    routes = dict.fromkeys(stages.values(), breakers)
    choices = {plain(each): each for each in (*breakers, *_LOCKOUTS)}
    for reference, given in context.transformer.trips.items():
        place = (*key, reference)
        name = reference.rpartition("/")[2]
        if name not in stages:
            raise station.error(place, f"{name} is not a stage that can trip; {suggestion(name, stages)}")
        for target in given:
            if plain(target) not in choices:
                raise station.error(
                    place, f"{target} is no breaker or lockout; use any of {', '.join(choices.values())}"
                )
        routes[stages[name]] = targets = [choices[plain(each)] for each in given]
        if targets and not set(targets) & set(breakers):
            raise station.error(place, f"{name} would lock out without tripping; add any of {', '.join(breakers)}")
    return routes
