"""What is simulated: one thing that happens to a transformer, which is supplied at its first winding."""

import math
from dataclasses import dataclass, replace
from typing import Self

from ied.models.equipment.transformer import Transformer, Winding


def is_earthed(winding: Winding) -> bool:
    """Whether the model earths a winding's neutral, as it always does for an autotransformer."""
    return winding.connection.earthed or winding.connection.kind == "a"


@dataclass(frozen=True)
class Fault:
    place: str
    """bus (outside the zone), terminal, earth (from within a winding) or turns."""
    winding: int
    phases: str
    """Such as AG, BC or ABC."""
    start_s: float
    resistance_pu: float = 0.0
    share: float = 0.0
    """Of the coil's turns: those shorted, or those between the fault and the coil's neutral end."""
    cleared_s: float = math.inf
    arc_pu: float = 0.0
    """The voltage of its arc, over the winding's rated peak phase voltage."""

    def with_arc(self, share: float) -> Self:
        """The fault with an arc that takes this share of the voltage that drives it."""
        return replace(self, arc_pu=(self.share or 1) * share)


@dataclass(frozen=True)
class Failure:
    """A failure of one winding's merging unit, or of one of its current channels."""

    kind: str
    winding: int
    start_s: float
    lasts_s: float = math.inf
    """For a jump, the time constant of its decay."""
    phase: int = 0
    shift_s: float = 0.0
    """How late the samples of a slipped or skewed unit are."""
    jump_pu: float = 0.0
    """Over the winding's rated peak current."""


@dataclass(frozen=True)
class Ct:
    limit_factor: float = math.inf
    """The symmetrical current that just saturates it with its burden, over its rated current."""
    remanence: tuple[float, ...] = (0.0, 0.0, 0.0)
    gains: tuple[float, ...] = (1.0, 1.0, 1.0)
    burden_x_over_r: float = 0.0


@dataclass(frozen=True)
class LabelledCase:
    """What scoring and training need to know of a case, whichever model simulates it."""

    name: str
    kind: str
    station: str
    """The text of the station file that describes the transformer to a relay."""
    must_trip: bool
    inception_s: float
    duration_s: float


@dataclass(frozen=True)
class Case(LabelledCase):
    """The voltage of the source's phase A is a sine that has reached `angle_deg` at `inception_s`."""

    transformer: Transformer
    cts: tuple[Ct, ...]
    angle_deg: float = 0.0
    frequency_pu: float = 1.0
    voltage_pu: float = 1.0
    raised_pu: float = 0.0
    """Added to the sources' voltage over three cycles from inception."""
    source_pu: complex = 0.005 + 0.05j
    infeed_pu: complex | None = None
    """The impedance of a source behind the second winding."""
    load_pu: complex = 0j
    rectified: float = 0.0
    """The part of the load that draws the harmonics of a six-pulse rectifier."""
    faults: tuple[Fault, ...] = ()
    closing_s: tuple[float, ...] | None = None
    """When each pole of the `energised` winding's breaker closes; the other breakers are then open."""
    energised: int = 0
    """The first winding, or the second if it has an infeed."""
    neighbour_s: float | None = None
    """When a like transformer on the same busbar is energised."""
    residual_pu: tuple[float, ...] = (0.0, 0.0, 0.0)
    """In the limbs of whichever transformer is energised."""
    vt_side: str = "transformer"
    """Of the breakers: transformer or bus."""
    vt_error: float = 0.0
    noise_pu: float = 0.0
    seed: int = 0
    neutral_cts: tuple[Ct, ...] = ()
    """Each winding's, with the ratio of its phase CTs and one value where those have three. Ideal if there are none."""
    failure: Failure | None = None
    clip_pu: float = math.inf
    """The recorder's range for currents, over the peak of each CT's rated current."""
