"""The contacts on the tank: gas, pressure, oil level and flow, temperature and fire. They differ only in name."""

from typing import Annotated

from ied.models.data.declaration import BLOCKED, READY, Declaration, Input, Output, Setting, delay
from ied.models.data.enums import ControlModel, SclEnum
from ied.models.kernel import inline_kernel
from ied.models.signal.signals import Signals, Sources, any_on, count_usable, usable
from ied.models.signal.timers import Timer, on_delay

MARKER = "DebTmms"


class ContactAction(SclEnum):
    ALARM = 1, "alarm"
    TRIP = 2, "trip"
    LOCKOUT = 3, "lockout"


class Settings:
    debounce_s: Annotated[float, delay(MARKER, "A change counts once it has lasted this long", 10, 0, 1000)]
    inverted: Annotated[bool, Setting("InvEna", "The contact opens to signal", False)]
    delay_s: Annotated[float, delay("OpDlTmms", "Further delay", 0)]
    action: Annotated[ContactAction, Setting("ActMod", "Alarm only, trip, or trip and lock out", ContactAction.ALARM)]


class Inputs:
    contacts: Annotated[Sources, Input("contact", "Any of these signals", expects="GGIO.Ind.stVal")]
    forced: Annotated[Sources, Input("forced", "Likewise, but never inverted", expects="GGIO.SPCSO.stVal")]


class Outputs:
    operate: Annotated[bool, Output("Op", "ACT", "Operate")]
    lockout: Annotated[bool, Output("LokOp", "SPS", "Asks for the lockout")]
    timing: Annotated[bool, Output("TmRun", "SPS", "The debounce time or the delay runs")]
    forced: Annotated[
        bool, Output("ConSim", "SPC", "Stands in for the contact", control=ControlModel.DIRECT, steady=True)
    ]


class State:
    change: Timer
    timer: Timer
    active: bool


class Contact:
    settings: Settings
    inputs: Inputs
    state: State
    outputs: Outputs


@inline_kernel
def _follow(node: Contact, signals: Signals) -> bool:
    """Debounce and delay the contacts, and say whether they signal.

    A doubtful contact signals nothing, inverted or not.
    """
    settings = node.settings
    contacts = node.inputs.contacts
    state = node.state
    outputs = node.outputs
    seen = any_on(signals, node.inputs.forced)
    for index in range(contacts.count):
        entry = signals.table[contacts.index[index]]
        closed = (entry.value != 0) == (contacts.factor[index] > 0)
        seen |= closed != settings.inverted and usable(signals, entry.quality)
    if on_delay(state.change, seen != state.active, settings.debounce_s, signals):
        state.active = seen
        state.change.since = 0
    shown = on_delay(state.timer, state.active, settings.delay_s, signals)
    outputs.timing = seen != state.active or state.active != shown
    outputs.operate = shown and settings.action != ContactAction.ALARM.value
    outputs.lockout = shown and settings.action == ContactAction.LOCKOUT.value
    return shown


@inline_kernel
def _status(inputs: Inputs, state: State, signals: Signals) -> int:
    """READY or BLOCKED. A lost contact is alarmed, but must not keep another from being heard."""
    is_whole = count_usable(signals, inputs.contacts) == inputs.contacts.count
    return READY if is_whole or state.active or state.change.since else BLOCKED


class LiquidOutputs(Outputs):
    alarm: Annotated[bool, Output("InsAlm", "SPS", "The contact signals")]
    gas: Annotated[bool, Output("GasInsAlm", "SPS", "Gas has collected. A node has one of these five")]
    surge: Annotated[bool, Output("GasFlwTr", "SPS", "Oil surges to the conservator")]
    pressure: Annotated[bool, Output("InsTr", "SPS", "Sudden pressure, or a relief device has opened")]
    low: Annotated[bool, Output("InsLevMin", "SPS", "The oil is low")]
    high: Annotated[bool, Output("InsLevMax", "SPS", "The oil is high")]


class Liquid(Contact):
    outputs: LiquidOutputs


def step_liquid(node: Liquid, signals: Signals) -> int:
    outputs = node.outputs
    outputs.alarm = _follow(node, signals)
    outputs.gas = outputs.surge = outputs.pressure = outputs.low = outputs.high = outputs.alarm
    return _status(node.inputs, node.state, signals)


class FlowOutputs(Outputs):
    alarm: Annotated[bool, Output("PmpAlm", "SPS", "Too little oil flows although the pump is on")]


class Flow(Contact):
    outputs: FlowOutputs


def step_flow(node: Flow, signals: Signals) -> int:
    node.outputs.alarm = _follow(node, signals)
    return _status(node.inputs, node.state, signals)


class AlarmOutputs(Outputs):
    alarm: Annotated[bool, Output("Alm", "SPS", "The contact signals")]


class Alarm(Contact):
    outputs: AlarmOutputs


def step_alarm(node: Alarm, signals: Signals) -> int:
    node.outputs.alarm = _follow(node, signals)
    return _status(node.inputs, node.state, signals)


class FireOutputs(Outputs):
    alarm: Annotated[bool, Output("Alm1", "SPS", "Fire")]


class Fire(Contact):
    outputs: FireOutputs


def step_fire(node: Fire, signals: Signals) -> int:
    node.outputs.alarm = _follow(node, signals)
    return _status(node.inputs, node.state, signals)


LIQUID_CONTACT = Declaration(
    "SIML",
    "Gas, pressure or oil-level contact",
    Liquid,
    step_liquid,
    "63/71",
    marker=MARKER,
    protects=True,
    standard_objects="InsAlm GasInsAlm GasFlwTr InsTr InsLevMin InsLevMax",
)
FLOW_CONTACT = Declaration(
    "CCGR", "Oil-flow contact", Flow, step_flow, "80Q", marker=MARKER, protects=True, standard_objects="PmpAlm"
)
TEMPERATURE_CONTACT = Declaration(
    "STMP", "Temperature contact", Alarm, step_alarm, "26/49", marker=MARKER, protects=True, standard_objects="Alm"
)
FIRE_CONTACT = Declaration(
    "GGIO", "Fire detector", Fire, step_fire, marker=MARKER, protects=True, standard_objects="Alm1"
)
