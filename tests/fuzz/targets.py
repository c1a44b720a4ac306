"""What is fuzzed: for each reader its samples, its kind of damage, and what must hold if it accepts the result."""

import io
import json
import math
from collections.abc import Callable
from contextlib import redirect_stderr, redirect_stdout
from dataclasses import asdict, dataclass
from functools import cache, partial
from pathlib import Path

import numpy as np

from ied.cli.diagnose import diagnose
from ied.cli.settings import settings
from ied.cli.watch import watch
from ied.engineering.checking import check
from ied.lab.names import Names
from ied.lab.plant import StationPlant
from ied.lab.scenario import Scenario, load_scenario
from ied.lab.script import Script
from ied.models.errors import InputError
from ied.models.files.toml_reader import read_text
from ied.models.methods.learned.recipes import RECIPES
from ied.models.methods.learned.weights import SHIPPED, read_weights
from ied.playback import replay
from ied.research.scoring.labels import read_labels
from ied.research.simulation import Choices, simulated
from ied.scl.reader.document import Document
from ied.scl.station import Station, load_station, parse_station
from ied.scl.writer import write_scd
from ied.services import comtrade
from ied.services.capture import read_capture
from ied.testset.plans.binding import bind
from ied.testset.plans.loader import parse_plan
from ied.testset.plans.plan import Plan
from tests.fuzz import mutations, samples
from tests.fuzz.frames import FRAMES, digest
from tests.fuzz.samples import EXAMPLES, vendor_files
from tests.support.every_function import with_every_function

_SCENARIOS = {
    "day": "split-bus",
    "trip-and-homing": "split-bus",
    "stuck-and-lost": "parallel",
    "taps-apart": "parallel",
    "stuck-breaker": "breaker-failure",
}
_STATIONS = ("station", "settings", "monitoring", "parallel", "breaker-failure", "reverse-blocking", "vendor-peer")


@dataclass(frozen=True)
class Target:
    samples: Callable[[], list[dict[str, bytes]]]
    """Each is files by name. The first is the one to open."""
    mutate: Callable
    read: Callable[[Path], object]
    """May raise InputError, and nothing else."""
    share: float = 1.0
    """Of a run's number of cases: slow readers get fewer."""


def _each(paths):
    return [{path.name: path.read_bytes()} for path in paths]


def _printed_json(command, *arguments, **options):
    """NaN and Infinity are not JSON."""

    def refuse(constant):
        raise AssertionError(f"{constant} in the output")

    with redirect_stdout(io.StringIO()) as output, redirect_stderr(io.StringIO()):
        command(*arguments, as_json=True, **options)
    return json.loads(output.getvalue(), parse_constant=refuse)


def _check(path):
    report = check(path)
    json.dumps(asdict(report), allow_nan=False)
    if not report.can_be_served:
        raise InputError(report.problems[0].message)


def _relay(path):
    """What `ied check` accepts must run."""
    _check(path)
    path.with_name("a.pcap").write_bytes(_capture())
    replay(path, path.with_name("a.pcap"), "T1")


@cache
def _capture():
    return samples.pcap(samples.stream_frames(480))


def _plant(path):
    document = Document.load(path)
    Names(document)
    StationPlant(document)


def _records():
    own = [samples.record_files(form) for form in ("ASCII", "BINARY32", "FLOAT32")]
    return [*own, samples.combined(own[0])]


def _vendor_records():
    pairs = [(data.with_suffix(".cfg"), data) for data in vendor_files("comtrade/*.dat", 150_000)]
    files = [{path.name: path.read_bytes() for path in pair} for pair in pairs]
    return files + _each(vendor_files("comtrade/*.cff", 150_000))


def _damage_record(random, data):
    return (mutations.octets if b"\0" in data[:8] else mutations.table)(random, data)


def _record(path):
    record = comtrade.read(path)
    times_s = record.times_s
    assert times_s[0] == 0 and np.isfinite(times_s).all() and (np.diff(times_s) > 0).all()
    assert 0 <= record.start_ns < 2**62 and 0 <= record.trigger_ns < 2**62 and 0 <= record.nominal_hz <= 1000
    for channel in record.analog:
        assert len(channel.values) == len(times_s) and not np.isinf(channel.values).any()
    record.rate_at(0)


def _replay(path):
    assert all(0 <= event.time_s < math.inf for event in replay(samples.station(), path, "T1").events)


def _captures():
    frames = [*samples.stream_frames(12), *((samples.START_NS + 10**7, frame) for frame in FRAMES)]
    return [{"a.pcap": samples.pcap(frames)}, {"a.pcapng": samples.pcapng(frames)}]


def _watch(path):
    summary = _printed_json(watch, pcap=path, save=path.with_name("copy.pcap"))
    assert summary["duration_s"] >= 0
    assert list(read_capture(path.with_name("copy.pcap"))) == [each for each in read_capture(path) if each[1]]


def _damage_stream(random, data):
    frames = samples.stream_frames(120)
    for _ in range(random.choice((1, 10, 100))):
        at = random.randrange(len(frames))
        frames[at] = frames[at][0], mutations.frame(random, frames[at][1])
    return random.choice((samples.pcap(frames), mutations.octets(random, data)))


def _station(path):
    """What `ied new` writes, `ied check` must accept."""
    report = check(Document.parse(write_scd(load_station(path))))
    assert report.can_be_served, [each.message for each in report.problems if each.severity == "error"]
    _printed_json(settings, path, conventional=True)


def _simulation(path):
    _, record = simulated(path, None, "inrush", 0, Choices(*[None] * 6))
    assert all(np.abs(each.values).max() < 1e9 for each in record.analog if each.unit == "A")


@cache
def _lab(station):
    document = Document.parse(samples.scd(f"{station}.toml"))
    return Names(document), StationPlant(document)


def _scenarios():
    return _each(EXAMPLES / f"scenarios/{name}.toml" for name in _SCENARIOS)


def _script(path):
    Script(load_scenario(path), *_lab(_SCENARIOS[path.stem]))


@cache
def _relay_under_test():
    return Document.parse(samples.scd())


def _plan(path):
    bind(_relay_under_test(), "T1", parse_plan(read_text(path, "test plan"), str(path)))


def _gas(path):
    for sample in _printed_json(diagnose, path)["samples"]:
        assert all(0 <= ppm <= 1e6 for ppm in sample["ppm"].values())


def _gas_tables():
    wide = (EXAMPLES / "diagnosis/gas.csv").read_text()
    header, *rows = [line.split(",") for line in wide.splitlines()]
    turned = "\n".join(";".join(column) for column in zip(header, *rows, strict=True))
    readings = [(row[0], *pair) for row in rows for pair in zip(header[1:], row[1:], strict=True)]
    long = "\n".join(map("\t".join, [("Date", "Gas", "Result"), *readings]))
    return [{"gas.csv": text.encode()} for text in (wide, turned, long)]


def _sweep(path):
    for band in _printed_json(diagnose, EXAMPLES / "diagnosis/fingerprint.csv", path)["bands"].values():
        assert abs(band["offset_db"] or 0) < 1000


def _label_tables():
    rows = "record\tstation\tevent_s\texpect\tmap\n" + "cases.tsv\tCASES.tsv\t0.25\ttrip\tHV.I=1,2,3\n" * 3
    return [{"cases.tsv": rows.encode()}]


def _labels(path):
    assert all(0 <= label.inception_s < math.inf and label.record.is_file() for label in read_labels(path))


def _weights(path):
    weights = read_weights(path, RECIPES[path.stem], 25_000, 50)
    json.dumps(weights.model_dump(), allow_nan=False, ensure_ascii=False).encode()


def _own_scl(*stations):
    return [{"a.scd": samples.scd(f"{name}.toml")} for name in stations]


def _every_function():
    text = with_every_function((EXAMPLES / "station.toml").read_text())
    return [{"a.scd": write_scd(parse_station(text))}]


def _stations(*names):
    return _each(EXAMPLES / f"{name}.toml" for name in names)


_station_bounds = mutations.toml_at_bounds(Station)

TARGETS = {
    "frames": Target(
        lambda: [{"frame": each} for each in FRAMES], mutations.frame, lambda path: digest(path.read_bytes()), 10
    ),
    "streams": Target(lambda: [{"a.pcap": _capture()}], _damage_stream, _replay, 0.1),
    "captures": Target(_captures, mutations.octets, _watch),
    "captures-replayed": Target(_captures, mutations.octets, _replay, 0.1),
    "comtrade": Target(lambda: _records() + _vendor_records(), _damage_record, _record, 2),
    "comtrade-replayed": Target(_records, _damage_record, _replay, 0.1),
    "scl": Target(lambda: _own_scl(*_STATIONS[1:]), mutations.xml, _check, 0.05),
    "scl-replayed": Target(lambda: _own_scl("station"), mutations.xml, _relay, 0.05),
    "scl-every-function": Target(_every_function, mutations.xml, _relay, 0.05),
    "scl-diagram": Target(lambda: _own_scl("station"), partial(mutations.xml, section="{*}Substation"), _plant, 0.1),
    "scl-vendors": Target(lambda: _each(vendor_files("scl/*d", 300_000)), mutations.xml, _check, 0.1),
    "station": Target(lambda: _stations(*_STATIONS), mutations.toml, _station, 0.1),
    "station-at-bounds": Target(lambda: _stations(*_STATIONS), _station_bounds, _station, 0.1),
    "simulation": Target(lambda: _stations("station", "settings"), _station_bounds, _simulation, 0.05),
    "scenario": Target(_scenarios, mutations.toml, load_scenario),
    "scenario-bound": Target(_scenarios, mutations.toml, _script, 0.1),
    "scenario-at-bounds": Target(_scenarios, mutations.toml_at_bounds(Scenario), _script, 0.1),
    "plan": Target(lambda: _each([EXAMPLES / "relay-test.toml"]), mutations.toml, _plan, 0.1),
    "plan-at-bounds": Target(lambda: _each([EXAMPLES / "relay-test.toml"]), mutations.toml_at_bounds(Plan), _plan, 0.1),
    "gas": Target(_gas_tables, mutations.table, _gas),
    "sweep": Target(lambda: _each([EXAMPLES / "diagnosis/after-fault.csv"]), mutations.table, _sweep, 0.5),
    "labels": Target(_label_tables, mutations.table, _labels),
    "weights": Target(lambda: _each(sorted(SHIPPED.glob("*.json"))), mutations.json_values, _weights),
}
