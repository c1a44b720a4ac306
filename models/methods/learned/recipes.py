"""What makes each method: its front end, its windows, its network and its counter."""

from dataclasses import dataclass, replace

import numpy as np

from ied.models.methods.learned import filters
from ied.models.methods.learned.classifier import Classifier
from ied.models.methods.learned.front_end import ENERGIES, PEAKS, SAMPLES, SHAPE

ADAPTED = "-adapted"
_MERGING_UNIT_PER_CYCLE = 80
_ALIAS_CORNER = 0.4


@dataclass(frozen=True)
class Recipe:
    name: str
    summary: int
    rate_hz: int = 0
    per_cycle: int = 0
    """The working rate, if `rate_hz` does not fix it."""
    lowest_hz: int = 4000
    """The slowest sampling that holds its band."""
    smooths: bool = False
    """Whether a second-order low-pass at half the working rate comes first."""
    band_hz: tuple[float, float] | None = None
    modal: bool = False
    levels: int = 0
    parts: int = 1
    window: int = 0
    stride: int = 0
    """The advance from window to window, in working samples.

    Without them, windows of half a cycle advance by a quarter.
    """
    once: bool = False
    horizon_cycles: float = 0.0
    hidden: tuple[int, ...] = ()
    activation: str = "logistic"
    outputs: int = 1
    threshold: float = 0.85
    preset: int = 3

    @property
    def sizes(self) -> tuple[int, ...]:
        return (1 if self.modal else 3) * max(self.levels, 1) * self.parts, *self.hidden, self.outputs


def _adapted(recipe: Recipe, levels: int) -> Recipe:
    """The adapted recipe, which judges the first three cycles and leaves a longer event to conventional restraint."""
    slower = replace(recipe, rate_hz=0, per_cycle=_MERGING_UNIT_PER_CYCLE, lowest_hz=4000)
    return replace(slower, name=recipe.name + ADAPTED, levels=levels, horizon_cycles=3.0)


_M1 = Recipe(
    "neural-samples",
    SAMPLES,
    per_cycle=10,
    lowest_hz=500,
    smooths=True,
    parts=10,
    window=10,
    stride=1,
    hidden=(6,),
    activation="tanh",
    preset=5,
)
_M2 = Recipe("wavelet-ratio", PEAKS, 25_000, lowest_hz=25_000, levels=1)
_M3 = Recipe("wavelet-energy", ENERGIES, 25_000, lowest_hz=25_000, levels=3, parts=3, hidden=(6,))
_M4 = replace(_M3, name="wavelet-two-layer", hidden=(5, 4), activation="tanh")
_M5 = Recipe(
    "neural-band",
    SAMPLES,
    4200,
    lowest_hz=2000,
    band_hz=(600, 800),
    parts=6,
    window=6,
    stride=3,
    hidden=(14,),
    threshold=0.9,
)
_M6 = Recipe(
    "neural-modal",
    ENERGIES,
    10_000,
    lowest_hz=10_000,
    band_hz=(800, 1200),
    modal=True,
    parts=10,
    once=True,
    hidden=(6,),
    outputs=2,
    threshold=0.9,
    preset=1,
)
RECIPES = {
    recipe.name: recipe
    for recipe in (
        *(_M1, _M2, _M3, _M4, _M5, _M6),
        replace(_M1, name=_M1.name + ADAPTED, summary=SHAPE, hidden=(24,), horizon_cycles=3.0),
        *(_adapted(_M2, 1), _adapted(_M3, 2), _adapted(_M4, 2), _adapted(_M6, 0)),
    )
}


def _sections(recipe: Recipe, working_hz: float, rate_hz: float) -> filters.Floats:
    if recipe.smooths:
        return filters.low_pass(2, working_hz / 2, rate_hz)
    if recipe.band_hz:
        return filters.band_pass(*recipe.band_hz, rate_hz)
    if rate_hz > working_hz:
        return filters.low_pass(4, _ALIAS_CORNER * working_hz, rate_hz)
    return np.zeros((0, 5))


def _bands(recipe: Recipe, wavelet: str) -> list[filters.Floats]:
    if recipe.summary == PEAKS:  # a setting chooses between the two
        return [filters.detail_taps("db4", 1), filters.detail_taps("db2", 1)]
    return [filters.detail_taps(wavelet, level + 1) for level in range(recipe.levels)] or [np.ones(1)]


def prepare(node: Classifier, recipe: Recipe, rate_hz: float, nominal_hz: float, wavelet: str = "db4") -> None:
    """Put a recipe into a node's record: all but the weights and the settings."""
    design = node.design
    logic = node.logic
    working_hz = recipe.rate_hz or recipe.per_cycle * nominal_hz
    design.channels = 1 if recipe.modal else 3
    design.spacing = rate_hz / working_hz
    design.mixing[:] = (1, 2, -1) if recipe.modal else np.eye(3)
    sections = _sections(recipe, working_hz, rate_hz)
    bands = _bands(recipe, wavelet)
    design.section_count = len(sections)
    design.bands = len(bands)
    design.sections[: len(sections)] = sections
    for band, taps in enumerate(bands):
        design.tap_counts[band] = len(taps)
        design.taps[band, : len(taps)] = taps
    design.cycle = round(working_hz / nominal_hz)
    design.parts = recipe.parts
    design.summary = recipe.summary
    design.window = recipe.window or design.cycle // 2
    design.stride = recipe.stride or design.cycle // 4
    logic.first = design.window if recipe.once else design.stride
    logic.horizon = round(recipe.horizon_cycles * design.cycle)
    logic.once = recipe.once
    logic.preset = recipe.preset
    logic.threshold = recipe.threshold
    node.network.layers = len(recipe.sizes) - 1 if recipe.hidden else 0
    node.network.uses_tanh = recipe.activation == "tanh"
    node.network.sizes[: len(recipe.sizes)] = list(recipe.sizes)
    node.network.scale[:] = 1.0
