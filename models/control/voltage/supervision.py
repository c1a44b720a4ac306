"""Whether the regulator may believe its VT and its CT.

The voltage has three witnesses: the other phases, the other winding, and the peers on the same busbar. Each is compared
with what is measured now and nothing is learnt, so an error is found whether it comes at once, drifts in, or was there
from the start. A doubt holds the regulator's timer at once, and blocks and alarms when it has lasted.
"""

from enum import Enum, auto
from typing import NamedTuple

from ied.models.control.voltage.comparison import (
    LIVE_PU,
    Terminal,
    ratio_error_pu,
    tap_ratios,
    terminal,
    unbalanced_terminal,
)
from ied.models.control.voltage.measurement import Sensor
from ied.models.control.voltage.regulator_data import Inputs, Outputs, Reverse, Settings
from ied.models.data.enums import Position
from ied.models.data.inputs import Measurement
from ied.models.signal.on_delay import OnDelay

VT_CONFIRM_S = 3.0
"""How long a verdict on a VT must last: longer than a network fault, and less than the peers wait before they block."""
DISPUTE_S = 5.0
"""How long a dispute must last: long enough for a peer that finds itself wrong to withdraw its voltage."""
CT_CONFIRM_S = 0.5
"""How long CTFail must last. Inrush on top of load raises it for a tenth of this."""
VOUCH_S = 10.0
"""How long a peer must go on vouching for our voltage. One that shares our VT withdraws its own well within this."""
RESET = 0.8
"""The reset ratio of the limits."""
SECONDED = 0.5
"""The share of VTDifPct that counts when a peer finds us wrong in the same direction."""
LOWEST_SUPPLY_PU = 0.7
"""The other winding cannot be below this while ours is in its working range, so such a reading is its VT's fault."""


class Verdict(Enum):
    TRUSTED = auto()
    OTHER_FAILED = auto()
    """The other winding's VT is wrong, and ours is not."""
    DISPUTED = auto()
    """A peer disagrees, and nothing tells who is right."""
    DOUBTED = auto()


class Check(Enum):
    PHASES = auto()
    RATIO = auto()
    PEERS = auto()


class Finding(NamedTuple):
    verdict: Verdict
    check: Check | None = None
    words: str = ""


_TRUSTED = Finding(Verdict.TRUSTED)


def _against(verdict: Verdict, check: Check, suspect: Terminal, evidence: str) -> Finding:
    return Finding(verdict, check, f"the VT of {suspect.name} is doubtful: {evidence}")


class CtWatch:
    """The relay's own verdict on the regulated winding's CT."""

    def __init__(self, winding: Measurement) -> None:
        self._winding = winding
        self._delay = OnDelay()
        self.holds = False
        self.alarm = ""

    def update(self, dt_s: float) -> None:
        self.holds = self._winding.has_failed_ct
        has_lasted = self._delay.after(self.holds, CT_CONFIRM_S, dt_s)
        self.alarm = f"the CT of {self._winding.name} has failed" if has_lasted else ""


class VtWatch:
    """The verdict on the regulated winding's VT."""

    def __init__(self, inputs: Inputs, outputs: Outputs, sensor: Sensor) -> None:
        self._sensor = sensor
        self._inputs = inputs
        self._outputs = outputs
        breakers = [inputs.breakers[index] for index in sorted(inputs.breakers)]
        self._other_breaker = breakers[1] if len(breakers) > 1 else None
        self._latest = _TRUSTED
        self.confirmed = _TRUSTED
        self._change = OnDelay()
        self._vouching = OnDelay()
        self._needs_other = False

    @property
    def holds(self) -> bool:
        return self._forbids(self._latest)

    @property
    def block(self) -> str:
        return self.confirmed.words if self._forbids(self.confirmed) else ""

    def _forbids(self, finding: Finding) -> bool:
        if finding.verdict is Verdict.OTHER_FAILED:
            return self._needs_other
        return finding.verdict is not Verdict.TRUSTED

    def update(self, settings: Settings, peers_v: dict[int, float], dt_s: float) -> None:
        """Judge our voltage. `peers_v` are those of the units in parallel, by their numbers."""
        self._needs_other = self._outputs.reverse and settings.reverse == Reverse.OTHER_SIDE
        voltage_v = self._sensor.voltage_v
        if voltage_v is None:
            return  # a gap in the data is no recovery
        own, other = self._terminals(settings)
        if own is None:
            self._latest = self.confirmed = _TRUSTED
            self._change.reset()
            self._vouching.reset()
            return
        live_v = LIVE_PU * self._inputs.winding.rated_v
        above_pu = {unit: voltage_v / peer_v - 1 for unit, peer_v in peers_v.items() if peer_v > live_v}
        self._latest = latest = self._judge(settings, own, other, above_pu, dt_s)
        is_new = latest.verdict is not self.confirmed.verdict
        delay_s = DISPUTE_S if latest.verdict is Verdict.DISPUTED else VT_CONFIRM_S
        if self._change.after(is_new, delay_s, dt_s) or not is_new:
            self.confirmed = latest
            self._change.reset()

    def _terminals(self, settings: Settings) -> tuple[Terminal | None, Terminal | None]:
        """Our winding, and the other if it can bear witness. Behind an open breaker its VT may be on the busbar."""
        winding = self._inputs.winding
        other = self._inputs.other
        position = self._outputs.position
        breaker = self._other_breaker
        is_open = breaker is not None and breaker.good and breaker.value == Position.OPEN
        reactance_per_va = settings.impedance_pu / winding.rated_va
        is_acb = self._sensor.is_acb
        if other is None or position is None or is_open or winding.shifts_phase or other.shifts_phase:
            return terminal(winding, 1.0, reactance_per_va, is_acb, settings), None
        own_ratio, other_ratio = tap_ratios(winding, other, settings, position)
        own = terminal(winding, own_ratio, reactance_per_va, is_acb, settings)
        return own, terminal(other, other_ratio, reactance_per_va, is_acb)

    def _share(self, check: Check) -> float:
        return RESET if self._latest.check is check else 1.0

    def _judge(
        self, settings: Settings, own: Terminal, other: Terminal | None, above_pu: dict[int, float], dt_s: float
    ) -> Finding:
        """`above_pu` is how far our voltage is above each peer's."""
        share = self._share(Check.PHASES)
        unbalanced = unbalanced_terminal(own, other, share)
        on_other = self._judge_other(own, other, unbalanced)
        if on_other:
            other = None
            unbalanced = unbalanced_terminal(own, None, share)
        if unbalanced:
            self._vouching.reset()
            return _against(Verdict.DOUBTED, Check.PHASES, *unbalanced)
        if other and own.positive_drop is not None:
            return self._judge_ratio(settings, own, other, above_pu, dt_s)
        self._vouching.reset()
        confirmed = self.confirmed
        if confirmed.verdict is Verdict.DOUBTED and confirmed.check is Check.RATIO and self._outputs.auto:
            return confirmed  # losing the witness is no recovery, until an operator takes over
        return self._judge_by_peers(settings, own, above_pu) or on_other or _TRUSTED

    def _judge_other(
        self, own: Terminal, other: Terminal | None, unbalanced: tuple[Terminal, str] | None
    ) -> Finding | None:
        """What disqualifies the other winding as a witness."""
        if unbalanced and unbalanced[0] is other:
            return _against(Verdict.OTHER_FAILED, Check.PHASES, *unbalanced)
        if other and abs(other.positive) < LOWEST_SUPPLY_PU * min(abs(own.positive), 1.0):
            return _against(Verdict.OTHER_FAILED, Check.RATIO, other, f"it reads low against that of {own.name}")
        return None

    def _judge_ratio(
        self, settings: Settings, own: Terminal, other: Terminal, above_pu: dict[int, float], dt_s: float
    ) -> Finding:
        """Compare the two windings. Either VT may be the wrong one, so ours is doubted unless a peer vouches for it."""
        error_pu = ratio_error_pu(own, other)
        share = self._share(Check.RATIO)
        limit_pu = share * settings.ratio_pu
        differing_pu = [each for each in above_pu.values() if abs(each) > share * settings.mismatch_pu]
        if any(each * error_pu > 0 for each in differing_pu):
            limit_pu *= SECONDED
        if self._outputs.moving and self._latest.check is not Check.RATIO:
            limit_pu += settings.step_pu  # the position and the voltage do not change together
        is_wrong = abs(error_pu) > limit_pu
        is_vouched_for = not differing_pu and any(abs(each) < abs(error_pu) / 2 for each in above_pu.values())
        if self._vouching.after(is_wrong and is_vouched_for, VOUCH_S, dt_s):
            return _against(Verdict.OTHER_FAILED, Check.RATIO, other, f"it disagrees with {own.name} and the peers")
        if is_wrong:
            evidence = f"it reads {'high' if error_pu > 0 else 'low'} against the VT of {other.name}"
            return _against(Verdict.DOUBTED, Check.RATIO, own, evidence)
        return _TRUSTED

    def _judge_by_peers(self, settings: Settings, own: Terminal, above_pu: dict[int, float]) -> Finding | None:
        """With no other winding to ask, two peers that agree outvote us."""
        limit_pu = self._share(Check.PEERS) * settings.mismatch_pu
        if not above_pu or min(map(abs, above_pu.values())) <= limit_pu:
            return None
        if len(above_pu) > 1 and max(above_pu.values()) - min(above_pu.values()) <= settings.mismatch_pu:
            return _against(Verdict.DOUBTED, Check.PEERS, own, "it disagrees with the peers")
        return Finding(Verdict.DISPUTED, Check.PEERS, other_voltage(max(above_pu)))


def other_voltage(unit: int) -> str:
    """The words for a peer whose voltage differs from ours."""
    return f"unit {unit} measures another bus voltage"
