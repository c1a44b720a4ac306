"""A calculation that can show its working, and that refuses senseless ratings."""

import inspect
import math
import re
from collections.abc import Callable, Collection
from dataclasses import dataclass
from typing import Generic, NamedTuple, ParamSpec

from ied.models.errors import InputError

P = ParamSpec("P")


class Check(NamedTuple):
    name: str
    passed: bool
    detail: str


@dataclass(frozen=True)
class Step:
    name: str
    formula: str
    inputs: dict[str, float]
    value: float
    unit: str

    @property
    def working(self) -> str:
        """The formula with the inputs in place of their names."""
        numbers = {name: figure(value) for name, value in self.inputs.items()}
        return re.sub(r"[a-z]\w*", lambda word: numbers.get(word[0], word[0]), self.formula)


def figure(value: float) -> str:
    """Four digits, or a whole number if it has more."""
    return f"{value:.0f}" if abs(value) >= 1000 else f"{value:.4g}"


def require_positive(**ratings: float) -> None:
    for name, value in ratings.items():
        if not 0 < value < math.inf:
            raise InputError(f"{name} is {value:g}; give a finite number above zero")


class Formula(Generic[P]):
    def __init__(self, function: Callable[P, float], text: str, unit: str, may_be_zero: Collection[str]) -> None:
        self._function = function
        self._signature = inspect.signature(function)
        self._may_be_zero = may_be_zero
        self.text = text
        self.unit = unit
        self.__doc__ = function.__doc__

    def __call__(self, *args: P.args, **kwargs: P.kwargs) -> float:
        return self.step("", *args, **kwargs).value

    def step(self, name: str, /, *args: P.args, **kwargs: P.kwargs) -> Step:
        bound = self._signature.bind(*args, **kwargs)
        bound.apply_defaults()
        inputs = dict(bound.arguments)
        require_positive(**{key: value for key, value in inputs.items() if value or key not in self._may_be_zero})
        return Step(name, self.text, inputs, self._function(*args, **kwargs), self.unit)


def formula(text: str, unit: str = "", zero: Collection[str] = ()) -> Callable[[Callable[P, float]], Formula[P]]:
    """Make a function a `Formula`.

    `text` is what the user is shown, in the parameters' names. Only those in `zero` may be zero.
    """
    return lambda function: Formula(function, text, unit, zero)
