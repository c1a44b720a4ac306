"""The default's scorecard on the second simulator: `python -m tests.studies.second_scorecard CASES SEED`."""

import logging
import re
import sys
import tomllib
from dataclasses import replace
from functools import cache

from ied.research.scoring import card, table
from ied.research.scoring.trials import Subject, Trial, play
from ied.scl.reader.document import Document
from ied.scl.station import parse_station
from ied.scl.writer import write_scd
from tests.second_simulator import case

SMALL_PU = 1.5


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
    is_small = drawn.kind in ("energising_onto_fault", "external_to_internal") and drawn.fault_pu < SMALL_PU
    kind = drawn.kind + "_small" * is_small
    return Trial(drawn.name, kind, drawn.must_trip, drawn.inception_s, _subject(station), samples)


def trials(count, seed):
    for number in range(count):
        try:
            drawn = case(number, seed)
        except ArithmeticError as error:
            print(f"case {number} is left out: {error}", file=sys.stderr)
        else:
            yield trial(drawn)


if __name__ == "__main__":
    logging.getLogger("ied.relay").setLevel(logging.ERROR)
    outcomes = [
        replace(play(trial, ["default"], currents_only)[0], method="currents only" if currents_only else "default")
        for trial in trials(*map(int, sys.argv[1:]))
        for currents_only in (False, True)
    ]
    print("\n".join(table.lines(card.scores(outcomes))))
