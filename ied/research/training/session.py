"""Training several methods on the same cases, and writing their weights."""

from collections import Counter
from collections.abc import Iterator, Sequence
from pathlib import Path

from ied.methods import METHODS
from ied.models.errors import InputError
from ied.models.methods.learned.filters import WAVELETS
from ied.models.methods.learned.recipes import RECIPES
from ied.models.methods.learned.weights import FORMAT
from ied.research.training.fitting import Patterns, require_scikit_learn
from ied.research.training.sources import Source
from ied.services.output import Inputs, Output, marked

TRAINABLE = [name for name, recipe in RECIPES.items() if recipe.hidden]
_ARE_WEIGHTS = marked(f'"format": "{FORMAT}"'.encode())


class Session:
    """Checks all that it can before any case is played."""

    def __init__(
        self, names: Sequence[str], seed: int, wavelet: str, output: Path, force: bool, inputs: Inputs
    ) -> None:
        chosen = list(dict.fromkeys(name.strip().casefold() for name in names or TRAINABLE))
        wavelet = wavelet.casefold()
        if unknown := [name for name in chosen if name not in TRAINABLE]:
            raise InputError(f"{unknown[0]!r} is no method with a network to train; choose from {', '.join(TRAINABLE)}")
        if wavelet not in WAVELETS:
            raise InputError(f"there is no wavelet {wavelet!r}; choose {' or '.join(WAVELETS)}")
        is_file = output.suffix.casefold() == ".json" and not output.is_dir()
        if is_file and len(chosen) > 1:
            raise InputError("a file holds one method's weights; name that one with --method, or name a folder", output)
        require_scikit_learn()
        self._outputs: dict[str, Output] = {}
        for name in chosen:
            path = output if is_file else output / f"{name}.json"
            self._outputs[name] = Output(
                path, "ied train", _ARE_WEIGHTS, force=force, inputs=inputs, makes_folders=True
            )
        self._patterns = [Patterns(RECIPES[name], seed, wavelet) for name in chosen]
        self._seed = seed
        self._are_named = bool(names)
        self._too_slow = Counter[str]()

    def add(self, source: Source) -> None:
        for patterns in self._patterns:
            recipe = patterns.recipe
            if source.recorded_hz < recipe.lowest_hz:
                self._too_slow[recipe.name] += 1
            else:
                patterns.add(source.example(METHODS[recipe.name].rate_hz), source.is_held_out)

    def finish(self, origin: str) -> Iterator[tuple[str, bool]]:
        """Lines to print, and whether each is a warning. A method that was asked for by name must succeed."""
        written = 0
        for patterns in self._patterns:
            recipe = patterns.recipe
            output = self._outputs[recipe.name]
            slow = self._too_slow[recipe.name]
            left_out = f"; {slow} records below {recipe.lowest_hz} samples a second were left out" if slow else ""
            try:
                weights, share = patterns.fit(self._seed, origin)
            except InputError as error:
                if self._are_named:
                    raise InputError(f"{error}{left_out}") from None
                yield f"{error}{left_out}", True
                continue
            output.write(weights.text().encode())
            written += 1
            where = "on held-out transformers" if patterns.has_held_out else "in training, with no transformer held out"
            yield f"{output.path}: {share:.1%} of windows right {where}{left_out}", False
        if not written:
            raise InputError("no method could be trained on these cases")
