"""Choosing windows from examples, and fitting a network to them with scikit-learn."""

import warnings
from typing import Any

import numpy as np

from ied.models.errors import InputError
from ied.models.methods.learned.front_end import ENERGIES, SAMPLES, Floats
from ied.models.methods.learned.recipes import Recipe
from ied.models.methods.learned.weights import Layer, Stream, Weights
from ied.research.training.examples import Example, Judge

_FAULT_CYCLES = 2.0
_WINDOWS = 24
"""At most, from each case and rotation. Most methods take a third as many from a fault, which favours security."""
_MAGNETISING = ("inrush", "overexcitation")
_MOST_WINDOWS = 30_000
_STEPS = 150
_ROUNDS = 4
_PATIENCE = 2
_PENALTY = 0.1
_DIGITS = 6


def require_scikit_learn() -> Any:
    try:
        from sklearn.neural_network import MLPClassifier
    except ImportError:
        raise InputError("training needs scikit-learn; run: pip install 'transformer-ied[train]'") from None
    return MLPClassifier


class Patterns:
    """One method's windows after pick-up, in every rotation of the phases and both polarities."""

    def __init__(self, recipe: Recipe, seed: int, wavelet: str = "db4") -> None:
        self.recipe = recipe
        self._wavelet = wavelet
        self._judge = Judge(recipe, wavelet)
        self._rng = np.random.default_rng(seed)
        self._rows: dict[bool, list[Floats]] = {False: [], True: []}
        """Two targets and then the features, by whether they are held out."""
        self._slowest: dict[float, int] = {}

    def add(self, example: Example, is_held_out: bool) -> None:
        self._slowest[example.nominal_hz] = min(example.rate_hz, self._slowest.get(example.nominal_hz, example.rate_hz))
        is_inrush = any(word in example.kind for word in _MAGNETISING)
        # A window of a whole cycle shows too little of a fault in its first half cycle.
        blind_s = 0.5 / example.nominal_hz if self.recipe.smooths else 0.0
        # Held to a third, the networks that take plain samples never reach their threshold.
        faulty_windows = _WINDOWS if self.recipe.summary == SAMPLES else _WINDOWS // 3
        for rotation in range(3):
            windows = self._judge.windows(example, rotation)
            is_faulty = (windows[:, 0] >= example.inception_s) & example.must_trip
            age_s = windows[:, 0] - np.maximum(windows[:, 1], example.inception_s)
            is_early = age_s <= _FAULT_CYCLES / example.nominal_hz
            for chosen, targets, most in (
                (is_faulty & is_early & (age_s >= blind_s), (1, 0), faulty_windows),
                (~is_faulty & is_early, (0, is_inrush), _WINDOWS // 2),
                (~is_faulty & ~is_early, (0, is_inrush), _WINDOWS // 2),
            ):
                rows = windows[self._rng.permutation(np.flatnonzero(chosen))[:most]]
                rows[:, :2] = targets
                self._rows[is_held_out].append(rows)
                if self.recipe.summary != ENERGIES:
                    self._rows[is_held_out].append(np.hstack([rows[:, :2], -rows[:, 2:]]))

    def fit(self, seed: int, trained_on: str) -> tuple[Weights, float]:
        """The weights, and the share of held-out windows that they judge rightly. Those choose when to stop."""
        inputs, targets = self._table(False)
        held_inputs, held_targets = self._table(self.has_held_out)
        offset = inputs.mean(axis=0)
        scale = inputs.std(axis=0)
        if self.recipe.summary == SAMPLES:  # the largest faults would shrink everything else to nothing
            scale = np.full_like(scale, np.median(abs(inputs).max(axis=1)) / 10)
        offset = np.array(_rounded(offset))
        scale = np.array(_rounded(np.maximum(scale, 1e-6)))
        layers, share = self._descend(
            (inputs - offset) / scale, targets, (held_inputs - offset) / scale, held_targets, seed
        )
        fields = {"method": self.recipe.name, "trained_on": trained_on, "wavelet": self._wavelet, "layers": layers}
        streams = [Stream(nominal_hz=nominal, rate_hz=rate) for nominal, rate in sorted(self._slowest.items())]
        scaling = {"streams": streams, "offset": offset.tolist(), "scale": scale.tolist()}
        return Weights.model_validate(fields | scaling), share

    @property
    def has_held_out(self) -> bool:
        """Whether the held-out windows have both verdicts. If not, the training windows choose when to stop."""
        return len({target for rows in self._rows[True] for target in set(rows[:, 0])}) == 2

    def _table(self, is_held_out: bool) -> tuple[Floats, Floats]:
        rows = np.vstack([np.zeros((0, 2 + self.recipe.sizes[0])), *self._rows[is_held_out]])
        for target, label in (1, "trip"), (0, "no-trip"):
            if not (rows[:, 0] == target).any():
                raise InputError(f"{self.recipe.name} cannot be trained without a {label} case that picks up")
        return rows[:, 2:], rows[:, : self.recipe.outputs]

    def _descend(
        self, inputs: Floats, targets: Floats, held_inputs: Floats, held_targets: Floats, seed: int
    ) -> tuple[list[Layer], float]:
        recipe = self.recipe
        kept = np.random.default_rng(seed).permutation(len(inputs))[:_MOST_WINDOWS]
        model = require_scikit_learn()(recipe.hidden, recipe.activation, solver="lbfgs", alpha=_PENALTY)
        model.set_params(max_iter=_STEPS, warm_start=True, random_state=seed)
        inputs = inputs[kept]
        labels = targets[kept].astype(int)
        best_loss = np.inf
        best_round = 0
        best = (list[Layer](), 0.0)
        for number in range(_ROUNDS):
            with warnings.catch_warnings(action="ignore"):  # each round stops before it converges
                model.fit(inputs, labels if recipe.outputs > 1 else labels[:, 0])
            outputs = model.predict_proba(held_inputs)[:, -recipe.outputs :]
            errors = abs(outputs - held_targets)
            if (loss := (errors**2).mean()) < best_loss:
                pairs = zip(model.coefs_, model.intercepts_, strict=True)
                layers = [Layer(weights=list(map(_rounded, each)), biases=_rounded(biases)) for each, biases in pairs]
                best_loss = loss
                best_round = number
                best = (layers, float((errors[:, 0] < 0.5).mean()))
            elif number - best_round >= _PATIENCE:
                break
        return best


def _rounded(values: Floats) -> list[float]:
    return [float(f"{value:.{_DIGITS}g}") for value in values]
