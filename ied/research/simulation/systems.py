"""One case on a published test system, as the user chose it."""

from dataclasses import replace
from pathlib import Path
from random import Random

from ied.models.errors import InputError
from ied.models.simulation.transient import thesis
from ied.models.simulation.transient.thesis.sets import Site, sites
from ied.models.simulation.transient.thesis.systems import NAMES, NOMINAL_HZ
from ied.research.simulation.choices import (
    Choices,
    chosen_angle,
    chosen_residual,
    chosen_share,
    place_of,
    winding_number,
)
from ied.research.simulation.files import COMMAND
from ied.research.simulation.records import as_record, station_ratios
from ied.services.comtrade import Record
from ied.services.output import Output


def simulated(number: int, kind: str, seed: int, rate_hz: int, choices: Choices) -> tuple[thesis.Case, Record]:
    if choices.vt_side:
        raise InputError("a test system's VTs are at the transformer; leave out --vt-side")
    if choices.has_failure or (choices.arc_percent, choices.clip_pu) != (None, None):
        raise InputError("a test system is as published; leave out --arc, --clip, --lasts, --slip and --jump")
    case = thesis.draw(kind, thesis.SYSTEMS[number], Random(seed), rate_hz, _sites(kind, choices))
    if not case.fault and choices.has_fault:
        raise InputError(f"{kind} has no fault; leave out --phases, --winding and --share")
    if choices.angle_deg is not None:
        case = replace(case, angle_deg=chosen_angle(choices.angle_deg))
    if choices.residual_pu is not None:
        case = replace(case, residual_pu=chosen_residual(choices.residual_pu, kind, case.is_energised))
    title = f"System {number} {kind} seed {seed}"
    waves = thesis.simulate(case, rate_hz)
    ratios = station_ratios(case.station)
    return case, as_record(title, "T1", NAMES, waves, NOMINAL_HZ, rate_hz, case.inception_s, ratios)


def write_station(case: thesis.Case, rate_hz: int, folder: Path) -> str:
    """A file that is already there may hold the user's settings, so it stays."""
    path = folder / f"system-{case.system.number}-{rate_hz}.toml"
    if path.exists():
        return f"{path}: its station, left as it was"
    Output(path, COMMAND, is_ours=lambda _: False).write(case.station.encode())
    return f"{path}: its station"


def describe(case: thesis.Case) -> list[str]:
    lines = [f"{case.kind} on system {case.system.number} at {case.inception_s:.4f} s and {case.angle_deg:.0f}°"]
    if case.is_energised:
        lines.append(f"residual flux {', '.join(f'{each:z.2f}' for each in case.residual_pu)} per unit")
    if fault := case.fault:
        place = place_of(fault.place, fault.share)
        lines.append(f"{NAMES[fault.winding]} {fault.phases} {place}, through {fault.resistance_ohm:.2g} ohm")
    return [*lines, f"the differential must {'trip' if case.must_trip else 'not trip'}"]


def _sites(kind: str, choices: Choices) -> list[Site]:
    """A share that the thesis used keeps its kind of fault; any other shorts turns."""
    among = sites(kind)
    if not among:
        return among
    if (winding := winding_number(NAMES, choices.winding)) is not None:
        among = [site for site in among if site[1] == winding]
    if choices.phases is not None:
        allowed = " ".join(dict.fromkeys(site[2] for site in among))
        among = [site for site in among if sorted(site[2]) == sorted(choices.phases.upper())]
        if not among:
            raise InputError(f"--phases {choices.phases!r} does not suit {kind}; choose from {allowed}")
    if choices.share_percent is not None:
        share = chosen_share(choices.share_percent, kind, among[0][0])
        listed = [site for site in among if site[3] == share]
        among = listed or [("turns", site[1], site[2], share) for site in among]
    return among
