"""`ied inject`."""

import json
import sys
from pathlib import Path
from typing import Annotated

from typer import Argument, Exit, Option

from ied.cli.inject_plan import run_plan_file
from ied.cli.options import Force, IedName, Interface, Json, Maps, Scales, SclFile
from ied.cli.simulate import Angle, Kind, Phases, Residual, Seed, Share, Side, Winding
from ied.models.errors import InputError
from ied.server import heap


def inject(
    file: SclFile,
    source: Annotated[
        str | None, Argument(metavar="SOURCE", help="COMTRADE (.cfg, .cff), pcap, pcapng, or a test plan (.toml).")
    ] = None,
    ied: IedName = None,
    interface: Interface = "loopback",
    maps: Maps = None,
    scales: Scales = None,
    kind: Kind = None,
    seed: Seed = 0,
    phases: Phases = None,
    winding: Winding = None,
    share: Share = None,
    angle: Angle = None,
    residual: Residual = None,
    vt_side: Side = None,
    as_json: Json = False,
    report: Annotated[Path | None, Option(metavar="OUT.html", help="A test plan's report, as a web page.")] = None,
    junit: Annotated[Path | None, Option(metavar="OUT.xml", help="A test plan's verdicts, as JUnit XML.")] = None,
    force: Force = False,
) -> None:
    """Play a record or a test plan to a running IED, and time its GOOSE.

    The record goes out as sampled values. With --case, it is what ied simulate would write. A plan holds state
    sequences, ramps and searches of the differential curve, and exits 1 unless every test passes.
    """
    flags = (phases, winding, share, angle, residual, vt_side)
    case = None
    if source is not None and source.lower().endswith(".toml"):
        if maps or scales or seed or any(each is not None for each in (kind, *flags)):
            raise InputError("a test plan says what is sent: leave out --map, --scale, --case and the flags of a case")
        raise Exit(0 if run_plan_file(file, Path(source), ied, interface, as_json, report, junit, force) else 1)
    if report or junit:
        raise InputError("--report and --junit go with a test plan: ied inject station.scd plan.toml")

    from ied.testset.injection.playing import inject as play

    heap.freeze()
    if kind is not None and source is None:
        from ied.research.simulation import Choices, describe, simulated

        case, record = simulated(Path(file), ied, kind.lower(), seed, Choices(*flags))
        result = play(file, record, ied, interface=interface, maps=maps or (), scales=scales or ())
        source = case.kind
        result.notes = describe(case) + result.notes
    elif kind is not None or source is None:
        raise InputError("give either a record or a case: ied inject station.scd fault.cfg, or --case turn-to-turn")
    elif seed or any(each is not None for each in flags):
        raise InputError("--seed, --phases, --winding, --share, --angle, --residual and --vt-side go with --case only")
    else:
        result = play(file, source, ied, interface=interface, maps=maps or (), scales=scales or ())
    for note in result.notes:
        print(f"{source}: {note}", file=sys.stderr)
    if as_json:
        line = {
            "record": source,
            "events": [event._asdict() for event in result.events],
            "qualities": [event._asdict() for event in result.qualities],
            "heard": result.heard,
            "duration_s": result.duration_s,
            "late_s": result.late_s,
        }
        if case:
            line |= {"inception_s": case.inception_s, "must_trip": case.must_trip}
        print(json.dumps(line, default=bytes.hex))
        return
    if result.trip:
        verdict = f"trip at {result.trip.time_s:.4f} s"
    elif result.heard:
        verdict = "no trip"
    else:
        verdict = "no answer"
    if case and result.trip:
        verdict += f", {(result.trip.time_s - case.inception_s) * 1e3:.1f} ms from inception"
    print(f"{source}: {verdict}")
    for event in result.events:
        value = json.dumps(event.value, default=bytes.hex)
        print(f"  {event.time_s:9.4f} s  arrived {event.arrival_s:.4f} s  {event.ref} = {value}")
