"""A whole set of simulated cases, as the folder that `ied score` and `ied train` read."""

import sys
from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import islice

from ied.models.errors import InputError
from ied.models.simulation.transient import thesis
from ied.models.simulation.transient.cases import cases, simulate
from ied.models.simulation.transient.description import LabelledCase
from ied.models.simulation.transient.hard_cases import hard_cases
from ied.models.simulation.transient.instrument_errors import with_instrument_errors
from ied.models.simulation.transient.thesis.systems import NAMES, NOMINAL_HZ
from ied.research.scoring.labels import TABLE
from ied.research.simulation.files import FolderOutput
from ied.research.simulation.records import as_record, station_ratios
from ied.scl.station.values import PROFILES, Profile
from ied.services.comtrade import Record, write

_OURS = {"seeded": (cases, with_instrument_errors), "harder": (hard_cases, simulate)}
_USUAL_COUNT = 100

Labelled = tuple[LabelledCase, Record]


def labelled(name: str, count: int | None, seed: int, rate_hz: int | None) -> tuple[int, Iterator[Labelled]]:
    """How many there are, and the cases, which are simulated one at a time."""
    if name in thesis.SETS:
        if count is not None:
            raise InputError(f"the thesis fixes how many cases {name} has; leave out --cases")
        rate_hz = rate_hz or thesis.PUBLISHED_RATE_HZ
        published = list(thesis.cases(name, seed, rate_hz))
        return len(published), _published(published, rate_hz)
    if name not in _OURS:
        raise InputError(f"there is no set called {name!r}; choose from {', '.join([*_OURS, *thesis.SETS])}")
    profiles = [each for each in PROFILES if rate_hz in (None, each.rate_hz)]
    if not profiles:
        rates = ", ".join(dict.fromkeys(str(each.rate_hz) for each in PROFILES))
        raise InputError(f"no stream has {rate_hz} samples a second; choose from {rates}")
    count = count or _USUAL_COUNT
    return count, islice(_ours(name, seed, profiles), count)


def write_folder(output: FolderOutput, records: Iterable[Labelled]) -> None:
    """The records, a station file for each transformer, and the table of cases."""
    rows = ["record\tstation\tevent_s\texpect\tkind"]
    stations = dict[str, str]()
    with output.drafts() as folder:
        for case, record in records:
            if case.station not in stations:
                stations[case.station] = f"station-{len(stations) + 1}.toml"
                (folder / stations[case.station]).write_text(case.station, encoding="utf-8")
            write(record, folder / f"{case.name}.cfg")
            expect = "trip" if case.must_trip else "no-trip"
            rows.append(f"{case.name}.cfg\t{stations[case.station]}\t{case.inception_s:.7f}\t{expect}\t{case.kind}")
        (folder / TABLE).write_text("\n".join([*rows, ""]), encoding="utf-8")


def _published(published: list[thesis.Case], rate_hz: int) -> Iterator[Labelled]:
    for case in published:
        waves = thesis.simulate(case, rate_hz)
        ratios = station_ratios(case.station)
        yield case, as_record(case.name, "T1", NAMES, waves, NOMINAL_HZ, rate_hz, case.inception_s, ratios)


def _ours(name: str, seed: int, profiles: list[Profile]) -> Iterator[Labelled]:
    """Simulated records without end. A transformer whose frequency suits no profile is left out."""
    drawn, sampled = _OURS[name]
    for case in drawn(sys.maxsize, seed):
        unit = case.transformer
        if profile := next((each for each in profiles if unit.nominal_hz in each.frequencies_hz), None):
            names = [each.name for each in unit.windings]
            waves = sampled(case, profile.rate_hz)
            ratios = station_ratios(case.station)
            record = as_record(
                case.name, "T1", names, waves, unit.nominal_hz, profile.rate_hz, case.inception_s, ratios
            )
            yield replace(case, station=f'sv_profile = "{profile}"\n{case.station}'), record
