"""The thesis's three sets of cases. It gives their sizes and the values that it varied, but not the combinations."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import cycle, islice, product
from random import Random

from ied.models.errors import InputError
from ied.models.simulation.transient.thesis.description import Case, Fault
from ied.models.simulation.transient.thesis.instruments import LONGEST_STEP_S, PUBLISHED_RATE_HZ
from ied.models.simulation.transient.thesis.systems import HV, LV, SYSTEMS, System

KINDS = {
    "no-fault": "steady load",
    "inrush": "energising from LV, with HV open",
    "external": "a fault on a busbar",
    "internal-terminal": "a fault between the CTs and a winding",
    "internal-winding": "5 or 15 % of a coil is shorted, or it is earthed at 50 or 70 %",
}
SETS = {"training": (1, 3, 36, 20, 86), "test-1": (1, 2, 12, 10, 76), "test-2": (2, 5, 12, 20, 83)}
"""The system, and how many cases have no fault, inrush, an external fault and an internal one."""
PROFILES = {4000: "4000x1", 4800: "4800x1", 12_800: "12800x8", 14_400: "14400x6", PUBLISHED_RATE_HZ: "25000x8"}
PHASES = ("ABC", "AB", "CA", "BC", "ABCG", "ABG", "CAG", "BCG", "AG", "BG", "CG")

Site = tuple[str, int, str, float]
"""A fault's place, winding, phases and share."""
_WITHIN = (("turns", 0.05), ("turns", 0.15), ("earth", 0.5), ("earth", 0.7))
_SITES: dict[str, list[Site]] = {
    # Half are the three-phase faults on HV that the thesis shows.
    "external": [("bus", winding, phases, 0.0) for winding, phases in product((HV, LV), PHASES)]
    + [("bus", HV, "ABC", 0.0)] * 20,
    "internal-terminal": [("terminal", winding, phases, 0.0) for winding, phases in product((HV, LV), PHASES)],
    "internal-winding": [
        (place, winding, phase, share) for winding, phase, (place, share) in product((HV, LV), "ABC", _WITHIN)
    ],
}
_CLOSING_DEG = (0, 30, 60, 90, 150, 210, 240, 300)
_CT_REMANENCE = (0.0, 0.35, 0.5, 0.6, 0.65, 0.7)
_RESIDUAL_PU = {1: 0.6, 2: 0.5}
_EARTHING_PU = 0.2
_TERMINAL_OHM = (0.01, 1.0, 10.0, 100.0)
_MOST_TERMINAL_PU = 2.0
"""A higher resistance would draw too little for a differential relay to start."""


def cases(set_name: str, seed: int, rate_hz: int = PUBLISHED_RATE_HZ) -> Iterator[Case]:
    """Each of the 46 internal faults comes once before any comes again. The rate changes only the station."""
    if set_name not in SETS:
        raise InputError(f"there is no set called {set_name!r}; choose from {', '.join(SETS)}")
    (number, healthy, inrush, external, internal), rng = SETS[set_name], Random(f"{set_name} {seed}")
    inner = [(kind, site) for kind in ("internal-terminal", "internal-winding") for site in _SITES[kind]]
    plan: list[tuple[str, Site | None]] = [("no-fault", None)] * healthy
    plan += [("inrush", None)] * inrush
    plan += [("external", None)] * external
    plan += islice(cycle(rng.sample(inner, len(inner))), internal)
    for index, (kind, site) in enumerate(plan):
        case = draw(kind, SYSTEMS[number], rng, rate_hz, [site] if site else None)
        yield replace(case, name=f"{set_name}-{kind}-{seed}-{index}")


def sites(kind: str) -> list[Site]:
    return list(_SITES.get(kind, ()))


def draw(
    kind: str, system: System, rng: Random, rate_hz: int = PUBLISHED_RATE_HZ, among: Sequence[Site] | None = None
) -> Case:
    """One case, whose fault is `among` these if they are given."""
    if kind not in KINDS:
        raise InputError(f"the test systems have no case called {kind!r}; choose from {', '.join(KINDS)}")
    if rate_hz not in PROFILES:
        raise InputError(f"no stream has {rate_hz} samples a second; choose from {', '.join(map(str, PROFILES))}")
    inception_s, must_trip = round(0.1 + rng.randrange(100) * LONGEST_STEP_S, 6), kind.startswith("internal")
    case = Case(
        kind,
        kind,
        system.station(PROFILES[rate_hz]),
        must_trip,
        inception_s,
        0.25 if must_trip else 1.11 if kind == "inrush" else 0.4,
        system,
        angle_deg=rng.choice(_CLOSING_DEG if kind == "inrush" else (0, 90)),
        load_pu=rng.random(),
        earthing_ohm=rng.choice((0, _EARTHING_PU)) * system.base_ohm(LV),
        core=rng.choice(("piecewise", "smooth")),
        ct_remanence=tuple(_remanence(rng) for _ in (HV, LV)),
        has_resistive_burden=rng.random() < 0.5,
        seed=rng.getrandbits(32),
    )
    if kind == "inrush":
        flux = rng.choice((0.0, _RESIDUAL_PU[system.number]))
        return replace(case, is_energised=True, residual_pu=(flux, -flux / 2, -flux / 2))
    return replace(case, fault=_fault(rng.choice(among or _SITES[kind]), system, rng)) if kind in _SITES else case


def _remanence(rng: Random) -> tuple[float, ...]:
    size = rng.choice(_CT_REMANENCE) if rng.random() < 0.6 else 0.0
    return tuple(size * rng.choice((-1, 1)) for _ in "ABC")


def _fault(site: Site, system: System, rng: Random) -> Fault:
    place, winding, phases, share = site
    if place == "turns":
        return Fault(place, winding, phases, 1e-4 * 100 ** rng.random(), share, 0.3 * (2 / 0.3) ** rng.random())
    if place == "earth":
        return Fault(place, winding, phases, _TERMINAL_OHM[0], share, 0.3 * (20 / 0.3) ** rng.random())
    seen = [ohm for ohm in _TERMINAL_OHM if ohm <= _MOST_TERMINAL_PU * system.base_ohm(winding)]
    return Fault(place, winding, phases, rng.choice(seen))
