"""One thing that happens to a test system, and what measures it."""

from dataclasses import dataclass
from typing import Literal

from ied.models.simulation.transient.description import LabelledCase
from ied.models.simulation.transient.thesis.systems import System


@dataclass(frozen=True)
class Fault:
    place: str
    """bus (outside the zone), terminal, earth (from within a coil) or turns."""
    winding: int
    phases: str
    resistance_ohm: float
    share: float = 0.0
    """Of the coil's turns: those shorted at its middle, or those between the fault and its neutral end."""
    leakage: float = 0.3
    """What the parts of a split coil do not share, over the coil's short-circuit inductance."""


@dataclass(frozen=True)
class MergingUnit:
    """A second-order Butterworth filter, a sampler and a converter. The defaults are the thesis's front end."""

    cutoff: float = 0.5
    """Over the sample rate."""
    bits: int = 12
    range_a: float = 150.0
    """Secondary, either side of zero."""
    noise_pu: float = 0.0
    """RMS, of the CT's or VT's rating."""
    late_s: float = 0.0


@dataclass(frozen=True)
class Case(LabelledCase):
    """At `inception_s`, the source's voltage across LV coil A is a sine that has reached `angle_deg`."""

    system: System
    angle_deg: float = 0.0
    load_pu: float = 0.0
    earthing_ohm: float = 0.0
    """In the source's neutral."""
    fault: Fault | None = None
    is_energised: bool = False
    """From LV at the inception, with HV open."""
    residual_pu: tuple[float, ...] = (0.0, 0.0, 0.0)
    core: Literal["piecewise", "smooth", "linear"] = "piecewise"
    ct_remanence: tuple[tuple[float, ...], ...] | None = ((0.0, 0.0, 0.0),) * 2
    """Of each side and phase, over the saturation flux. None gives ideal CTs."""
    has_resistive_burden: bool = False
    seed: int = 0
