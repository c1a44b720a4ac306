"""The working that a user is shown is the calculation that was done, and senseless ratings are refused."""

import inspect
import math
import random

import pytest

from ied.models.errors import InputError
from ied.models.settings import conventional, cts, differential, distance, earth_fault, matching, overcurrent
from ied.models.settings.formula import Formula

FORMULAS = {
    name: each
    for module in (conventional, cts, differential, distance, earth_fault, matching, overcurrent)
    for name, each in vars(module).items()
    if isinstance(each, Formula)
}


def ratings(formula):
    """Rising, so that a knee lies below the voltage that follows it."""
    count, chance = len(inspect.signature(formula._function).parameters), random.Random(1)
    return [round(3**place * chance.uniform(1, 1.2), 2) for place in range(count)]


@pytest.mark.parametrize("name", FORMULAS)
def test_the_working_gives_the_value(name):
    for given in ratings(FORMULAS[name]), ratings(FORMULAS[name])[:: 1 if name == "peak_v" else -1]:
        step = FORMULAS[name].step(name, *given)
        names = vars(math) | step.inputs
        assert eval(step.formula.replace("^", "**"), names) == pytest.approx(step.value)
        assert eval(step.working.replace("^", "**"), dict(vars(math))) == pytest.approx(step.value, rel=0.01)


@pytest.mark.parametrize("wrong", [-1, math.nan, math.inf])
def test_every_formula_refuses_a_senseless_rating(wrong):
    for formula in FORMULAS.values():
        given = ratings(formula)
        for place in range(len(given)):
            with pytest.raises(InputError, match="give a finite number above zero"):
                formula(*given[:place], wrong, *given[place + 1 :])


def test_zero_is_refused_for_a_rating_but_not_for_a_lead():
    with pytest.raises(InputError, match="kv is 0"):
        matching.rated_current_a(40, 0)
    assert cts.connected_burden_ohm(0, 2.5, 0) == 0
