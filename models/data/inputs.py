"""What slow nodes read."""

from dataclasses import dataclass, field

from ied.models.data.attributes import Attribute
from ied.models.data.quality import DOUBTFUL, INVALID, TEST


class Signal:
    """A live view of one value, of this IED or received by GOOSE."""

    __slots__ = ("_quality", "_value", "doubts", "factor", "source")

    def __init__(self, value: Attribute, quality: Attribute | None = None, factor: float = 1.0) -> None:
        self._value = value
        self._quality = quality
        self.factor = factor
        """What the binding multiplies the value by."""
        self.doubts = DOUBTFUL | TEST
        """The quality bits that the reading node does not accept."""
        self.source = value.reference
        """The reference of the value in the IED that computes it."""

    @property
    def leaves(self) -> list[Attribute]:
        """The attributes that the signal reads."""
        return [self._value, self._quality] if self._quality else [self._value]

    @property
    def value(self) -> float:
        return self._value.value * self.factor  # type: ignore[no-any-return]

    @property
    def good(self) -> bool:
        return self._quality is None or not self._quality.value & self.doubts

    @property
    def on(self) -> bool:
        """Whether the signal is true and fit to act on. A negative factor inverts a Boolean."""
        return self.good and bool(self._value.value) == (self.factor > 0)


@dataclass(slots=True)
class Phasors:
    """A winding's fundamental RMS phasors in primary units, currents positive into the transformer."""

    current_a: list[complex] = field(default_factory=lambda: [0j] * 4)
    """The currents of phases A, B and C and of the neutral."""
    voltage_v: list[complex] = field(default_factory=lambda: [0j] * 4)
    """The voltages of the phases and of the neutral, to earth."""
    frequency_hz: float = 0.0
    """The frequency, or zero while it is unknown."""
    current_quality: int = INVALID
    voltage_quality: int = INVALID
    neutral_current_quality: int = INVALID
    neutral_voltage_quality: int = INVALID
    aligned: bool = True
    """Currents and voltages share a clock, so the angle between them means something."""


@dataclass(slots=True)
class Measurement:
    """A live view of a winding: its nameplate and its latest phasors. Doubtful values read as None."""

    rated_v: float
    """The rated voltage, phase to phase."""
    rated_va: float
    phasors: Phasors
    doubts: int = DOUBTFUL | TEST
    name: str = "the winding"
    clock_number: int = 0
    neutral_tap: int | None = None
    """The transformer's position of rated voltage, if a zone gives it."""
    tap_step_pu: float = 0.0
    """What one position higher adds to this winding."""
    shifts_phase: bool = False
    """The transformer's taps turn the angle."""
    ct_failures: list[Signal] = field(default_factory=list)
    """The verdicts of the nodes that supervise this winding's CTs."""

    @property
    def has_failed_ct(self) -> bool:
        return any(signal.on for signal in self.ct_failures)

    @property
    def rated_a(self) -> float:
        return float(self.rated_va / (3**0.5 * self.rated_v))

    @property
    def currents_a(self) -> list[complex] | None:
        if self.phasors.current_quality & self.doubts:
            return None
        return self.phasors.current_a[:3]

    @property
    def voltages_v(self) -> list[complex] | None:
        if self.phasors.voltage_quality & self.doubts:
            return None
        return self.phasors.voltage_v[:3]

    @property
    def neutral_a(self) -> complex | None:
        if self.phasors.neutral_current_quality & self.doubts:
            return None
        return self.phasors.current_a[3]

    @property
    def neutral_v(self) -> complex | None:
        if self.phasors.neutral_voltage_quality & self.doubts:
            return None
        return self.phasors.voltage_v[3]
