"""The acts of the demonstration, in order."""

from collections.abc import Callable
from typing import NamedTuple

from ied.cli.demo import waveforms
from ied.cli.demo.instruments import GOOSE, REPORT, Instruments, Received, Scene
from ied.models.data.quality import GOOD

_TRIP = "T1PROT/PTRC1.Tr.general"
_TRIP_QUALITY = "T1PROT/PTRC1.Tr.q"
_RESTRAINT = "T1PROT/PHAR1.Str.general"
_CURRENT = "T1MEAS/HVMMXU1.A.phsA.cVal.mag.f"


class Outcome(NamedTuple):
    received: list[Received]
    passed: bool
    verdict: str


class Act(NamedTuple):
    title: str
    story: str
    event: str
    """The event from which times count."""
    perform: Callable[[Instruments], Outcome]


def _first(received: list[Received], service: str, reference: str, value: object = True) -> Received | None:
    return next(
        (each for each in received if (each.service, each.leaf.reference, each.value) == (service, reference, value)),
        None,
    )


def _energise(instruments: Instruments) -> Outcome:
    received = instruments.play(Scene(waveforms.INRUSH, 0.35, _CURRENT))
    if _first(received, GOOSE, _TRIP) or _first(received, REPORT, _TRIP):
        return Outcome(received, False, "The relay tripped on a healthy transformer.")
    if not _first(received, GOOSE, _TRIP_QUALITY, GOOD) and not _first(received, REPORT, _RESTRAINT):
        return Outcome(received, False, "The relay did not answer.")
    return Outcome(received, True, "No trip: the relay told the inrush from a fault.")


def _fault(instruments: Instruments) -> Outcome:
    received = instruments.play(Scene(waveforms.FAULT, 1.0, _CURRENT))
    goose = _first(received, GOOSE, _TRIP)
    report = _first(received, REPORT, _TRIP)
    if not (goose and report):
        return Outcome(received, False, f"No trip arrived by {REPORT if goose else GOOSE}.")
    if goose.after_ms < 0:
        return Outcome(received, False, "The relay tripped on load, before the fault.")
    return Outcome(received, True, f"Trip: by GOOSE in {goose.after_ms:.1f} ms, by report in {report.after_ms:.1f} ms.")


ACTS = [
    Act(
        "Inrush",
        "T1 is switched on at a voltage zero: current flows in, and none flows out.",
        "closing",
        _energise,
    ),
    Act(
        "Internal fault",
        f"T1 carries {waveforms.LOAD_PU * waveforms.RATED_A:.0f} A. Then phase A of the HV winding faults to earth.",
        "inception",
        _fault,
    ),
]
