"""GGIO: the trip and the tap commands as single points, which is all that many breaker and drive units can bind."""

from typing import Annotated

from ied.models.control.voltage.taps import LOWER, RAISE
from ied.models.data.declaration import BLOCKED, READY, Declaration, Input, Output, delay
from ied.models.data.idle import IdleNode
from ied.models.data.inputs import Signal
from ied.models.signal.commanding import TIME_TOLERANCE_S, is_on
from ied.models.signal.signals import Signals, Sources, any_on, count_usable
from ied.models.signal.timers import Timer, off_delay

GAP_S = 0.2
"""The gap between two tap pulses, so that a drive sees both."""


class TripSettings:
    pulse_s: Annotated[float, delay("TrPlsTmms", "Shortest pulse", 100, 10, 60_000)]


class TripInputs:
    trip: Annotated[Sources, Input("trip", "Any of these sets the point", required=True, expects="PTRC.Tr.general")]


class TripOutputs:
    trip: Annotated[bool, Output("Ind1", "SPS", "Trip")]


class TripState:
    pulse: Timer
    was_on: bool


class TripContact:
    settings: TripSettings
    inputs: TripInputs
    outputs: TripOutputs
    state: TripState


def step(node: TripContact, signals: Signals) -> int:
    on = any_on(signals, node.inputs.trip)
    begins = on and not node.state.was_on
    node.state.was_on = on
    node.outputs.trip = off_delay(node.state.pulse, begins, node.settings.pulse_s, signals) or on
    if node.outputs.trip or count_usable(signals, node.inputs.trip):
        return READY
    return BLOCKED


class TapSettings:
    pulse_s: Annotated[float, delay("TapPlsTmms", "Shortest pulse", 500, 10, 10_000)]


class TapInputs:
    higher: Annotated[Signal | None, Input("raise", "Sets Ind1", expects="YLTC.TapOpR.stVal")]
    lower: Annotated[Signal | None, Input("lower", "Sets Ind2", expects="YLTC.TapOpL.stVal")]


class TapOutputs:
    raising: Annotated[bool, Output("Ind1", "SPS", "Raise")]
    lowering: Annotated[bool, Output("Ind2", "SPS", "Lower")]


class TapContacts(IdleNode):
    """The raise and lower contacts.

    A slow node, stepped at every change of its inputs, so that it sees even a pulse that lasts no time.
    """

    settings: TapSettings
    inputs: TapInputs
    outputs: TapOutputs

    def start(self) -> None:
        self._asked = self._shown = self._waiting = 0
        self._left_s = 0.0

    def step(self, dt_s: float) -> int:
        asked = RAISE * is_on(self.inputs.higher) + LOWER * is_on(self.inputs.lower)
        self._left_s = self._left_s - dt_s if self._left_s > dt_s + TIME_TOLERANCE_S else 0.0
        if asked and asked != self._asked:
            self._waiting = asked
        self._asked = asked
        # A new command cuts the last pulse short: two must not merge, nor raise and lower overlap.
        if self._shown and (self._waiting or not (self._left_s or asked)):
            self._shown = 0
            self._left_s = GAP_S
        elif self._waiting and not self._left_s:
            self._shown = self._waiting
            self._waiting = 0
            self._left_s = self.settings.pulse_s
        self.outputs.raising = self._shown == RAISE
        self.outputs.lowering = self._shown == LOWER
        self.idle = not (self._shown or self._left_s)
        return READY


TRIP_CONTACT = Declaration(
    "GGIO", "Trip as a single point", TripContact, step, marker="TrPlsTmms", every_sample=True, standard_objects="Ind1"
)
TAP_CONTACTS = Declaration(
    "GGIO", "Raise and lower as single points", TapContacts, marker="TapPlsTmms", standard_objects="Ind1 Ind2"
)
