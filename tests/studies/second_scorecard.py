"""The default's scorecard on the second simulator.

`python -m tests.studies.second_scorecard CASES SEED [--healthy-only] [--jobs N]`
"""

import argparse
import logging
import os
import re
import sys
import tomllib
from dataclasses import replace
from functools import cache, partial
from random import Random

from ied.models.equipment.measuring_point import rated_current_a
from ied.models.simulation.transient.failures import FAILURES, draw_failure, with_failure
from ied.research.scoring import card, table
from ied.research.scoring.trials import Subject, Trial, play
from ied.research.scoring.workers import shared_out
from ied.scl.reader.document import Document
from ied.scl.station import parse_station
from ied.scl.writer import write_scd
from tests.second_simulator import KINDS, case
from tests.second_simulator.events import MUST_TRIP

TINY_PU = 0.5
SMALL_PU = 1.5
FAILURES_PER_LAP = 3
LAP = (*KINDS, *["failure"] * FAILURES_PER_LAP)


@cache
def _subject(station):
    return Subject(Document.parse(write_scd(parse_station(station))), "T1")


def trial(drawn):
    """Cases share relays: the stated tap goes into the samples, and the stated impedance is rounded to 2 %."""
    unit, samples = tomllib.loads(drawn.station)["transformer"][0], drawn.samples
    if taps := unit.get("tap_changer"):
        ratio = 1 - taps["step_percent"] / 100 * (taps["position"] - taps["neutral"])
        samples[0] *= [ratio] * 4 + [1 / ratio] * 4
    percent = 2 * round(unit["impedance_percent"] / 2)
    station = re.sub(r"impedance_percent.*(\ntap_changer.*)?", f"impedance_percent = {percent}", drawn.station)
    subject = _subject(station)
    return Trial(drawn.name, _kind(drawn), drawn.must_trip, drawn.inception_s, subject, samples)


def _kind(drawn):
    """Faults that inrush or an external fault may hide go by their size, and shorted turns apart."""
    if drawn.kind == "external_to_internal" and drawn.notes["place"] == "turn_to_turn":
        return "external_to_turns"
    if drawn.kind not in ("energising_onto_fault", "external_to_internal") or drawn.fault_pu >= SMALL_PU:
        return drawn.kind
    return drawn.kind + ("_tiny" if drawn.fault_pu < TINY_PU else "_small")


def _failing(number, seed):
    """Steady load, with one of the first simulator's instrument failures in its samples."""
    drawn = case(number, seed, is_steady=True)
    kind = list(FAILURES)[number % len(FAILURES)]
    name = f"{seed}-{number}-{kind}"
    failure = draw_failure(kind, len(drawn.samples), drawn.inception_s, Random(name))
    winding = tomllib.loads(drawn.station)["transformer"][0]["winding"][failure.winding]
    rated_a = rated_current_a(1e3 * winding["rated_mva"], winding["rated_kv"])
    return replace(drawn, name=name, kind=kind, samples=with_failure(drawn.samples, failure, drawn.rate_hz, rated_a))


def numbered(number, seed, healthy_only=False):
    """A trial, or None if its circuit has no solution. In every other lap, the poor CTs are small ones."""
    turns = [turn for turn, kind in enumerate(LAP) if not (healthy_only and kind in MUST_TRIP)]
    lap, place = divmod(number, len(turns))
    turn = turns[place]
    try:
        if turn < len(KINDS):
            return trial(case(lap * len(KINDS) + turn, seed, small_cts=lap % 2 == 1))
        return trial(_failing(lap * FAILURES_PER_LAP + turn - len(KINDS), seed))
    except ArithmeticError as error:
        print(f"case {number} is left out: {error}", file=sys.stderr)
        return None


def trials(count, seed):
    return filter(None, (numbered(number, seed) for number in range(count)))


def outcomes(seed, healthy_only, number):
    if not (drawn := numbered(number, seed, healthy_only)):
        return []
    return [
        replace(play(drawn, ["default"], currents_only)[0], method="currents only" if currents_only else "default")
        for currents_only in (False, True)
    ]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", type=int)
    parser.add_argument("seed", type=int)
    parser.add_argument("--healthy-only", action="store_true")
    parser.add_argument("--jobs", type=int, default=os.cpu_count())
    given = parser.parse_args()
    logging.getLogger("ied.relay").setLevel(logging.ERROR)
    with shared_out(partial(outcomes, given.seed, given.healthy_only), given.cases, given.jobs) as played:
        print("\n".join(table.lines(card.scores(outcome for pair in played for outcome in pair))))
