"""The lamps, and what needs attention."""

from collections import defaultdict
from collections.abc import Iterable
from typing import Literal, get_args

from fastapi import APIRouter

from ied.models.data.attributes import Attribute
from ied.models.data.enums import Behaviour, Health
from ied.server.panel.api.common import Running, Schema
from ied.server.panel.live import Live

router = APIRouter()

State = Literal["off", "on", "held"]
Level = Literal["alarm", "warning", "gone"]


class Lamp(Schema):
    name: str
    state: State
    """`held` means that its cause has gone, and it has not been reset."""


class Trouble(Schema):
    reason: str
    references: list[str]
    """Protection functions come first."""
    level: Level


class Status(Schema):
    ied: str
    time_s: float
    """Seconds since 1970, like every time in this API."""
    failure: str
    """Why `/healthz` fails, or empty."""
    read_only: bool
    lamps: list[Lamp]
    lockouts: list[str]
    """Those that are set. Operate each with false to reset it."""
    troubles: list[Trouble]
    """Why anything is blocked or alarmed."""


@router.get("/status")
async def lamps_and_troubles(live: Running) -> Status:
    troubles = _troubles(live)
    return Status(
        ied=live.relay.model.name,
        time_s=live.now().time_ns / 1e9,
        failure=live.why_unhealthy(),
        read_only=live.read_only,
        lamps=[Lamp(name=name, state=state) for name, state in _lamps(live, troubles).items()],
        lockouts=[f"{node}.Lok" for node, leaf in live.lamps.lockouts.items() if leaf.value],
        troubles=troubles,
    )


def _lamps(live: Live, troubles: list[Trouble]) -> dict[str, State]:
    relay = live.relay
    lamps = live.lamps
    levels = {each.level for each in troubles}

    def latched(leaves: Iterable[Attribute]) -> State:
        lit = lamps.lit.intersection(leaves)
        if any(leaf.value for leaf in lit):
            return "on"
        return "held" if lit else "off"

    def plain(is_on: bool) -> State:
        return "on" if is_on else "off"

    states = {"Running": plain(not live.why_unhealthy())}
    if lamps.trips:
        states["Trip"] = latched(lamps.trips.values())
        states["Start"] = latched(lamps.starts.values())
        states["Lockout"] = plain(any(leaf.value for leaf in lamps.lockouts.values()))
    states["Alarm"] = "on" if "alarm" in levels else latched(lamps.alarms)
    states["Warning"] = plain("warning" in levels)
    behaviours = set(relay.modes.behaviours.values())
    states["Test"] = plain(bool(behaviours & {Behaviour.TEST, Behaviour.TEST_BLOCKED}))
    switches = (relay.model.attributes.get(f"{device.name}/LLN0.Loc.stVal") for device in relay.model.devices)
    states["Local"] = plain(any(leaf and leaf.value for leaf in switches))
    return states


def _troubles(live: Live) -> list[Trouble]:
    relay = live.relay
    nodes: dict[tuple[str, Level], list[str]] = defaultdict(list)
    protecting = {each.reference for each in live.lamps.functions}
    for node, reason in sorted(relay.modes.reasons.items(), key=lambda each: each[0] not in protecting):
        if reason:
            is_alarm = relay.instances[node].condition[0] is Health.ALARM
            nodes[reason, "alarm" if is_alarm else "warning"].append(node)
    for node, instance in relay.instances.items():
        if instance.behaviour in (Behaviour.BLOCKED, Behaviour.TEST_BLOCKED):
            reason = f"its behaviour is {instance.behaviour.literal}, so it does not act on the plant"
            nodes[reason, "warning"].append(node)
    for leaf in filter(live.lamps.lit.__contains__, live.lamps.alarms):
        reference = leaf.reference.removesuffix(".stVal")
        nodes[live.labels.about_in_full(reference), "alarm" if leaf.value else "gone"].append(reference)
    troubles = (Trouble(reason=reason, level=level, references=each) for (reason, level), each in nodes.items())
    return sorted(troubles, key=lambda each: (get_args(Level).index(each.level), len(each.references)))
