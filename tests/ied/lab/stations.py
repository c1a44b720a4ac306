"""Station descriptions of every shape, for the drawing and the page."""

from ied.scl.reader.document import Document
from ied.scl.station import parse_station
from ied.scl.writer import write_scd
from tests.support import ROOT

_TAPS = 'tap_changer = {winding = "HV", positions = 19, neutral = 10, step_percent = 1.25}'


def transformer(name, vector_group, *windings):
    """Each winding is its kV, and any further keys."""
    ends = ", ".join(
        f'{{name = "{side}", rated_kv = {kv}, ct = "{round(24_000 / kv)}/1"{", " * bool(more)}{more}}}'
        for side, (kv, more) in zip(("HV", "LV", "TV", "QV"), windings, strict=False)
    )
    plate = f'name = "{name}"\nrated_mva = 40\nvector_group = "{vector_group}"\nimpedance_percent = 12'
    return f"[[transformer]]\n{plate}\nwinding = [{ends}]\n{_TAPS}\n"


def tie(kind, name, one, other):
    return f'[[{kind}]]\nname = "{name}"\nbuses = ["{one}", "{other}"]\n'


def on_bus(kind, name, bus, more=""):
    return f'[[{kind}]]\nname = "{name}"\nbus = "{bus}"\n{more}\n'


def station(*tables):
    return "frequency_hz = 50\n" + "".join(tables)


def example(name):
    return (ROOT / f"examples/{name}.toml").read_text()


def document(text):
    return Document.parse(write_scd(parse_station(text)))


STATIONS = {
    "no-busbars": station(transformer("T1", "YNd11", (110, ""), (20, ""))),
    "three-windings": station(
        transformer("T1", "YNyn0d11", (110, 'bus = "G1"'), (20, 'bus = "B1"'), (10, 'bus = "K1"')),
        transformer("T2", "YNyn0d11", (110, 'bus = "G2"'), (20, 'bus = "B2"'), (10, "")),
        tie("coupler", "CG", "G1", "G2"),
        tie("coupler", "C12", "B1", "B2"),
        on_bus("capacitor", "CAP1", "K1", "mvar = 4"),
        on_bus("earth_switch", "E1", "K1"),
    ),
    "cascade": station(
        transformer("T1", "YNyn0", (220, ""), (110, 'bus = "M"')),
        transformer("T2", "YNd11", (110, 'bus = "M"'), (20, 'bus = "B1"')),
        transformer("T3", "YNyn0d11d11", (220, ""), (110, 'bus = "M"'), (20, 'bus = "B2"'), (10, 'bus = "K"')),
        tie("disconnector", "D12", "B1", "B2"),
        on_bus("load", "L1", "B1", "mw = 10"),
        on_bus("source", "Generator", "K", "short_circuit_mva = 100"),
    ),
    "split-bus": example("split-bus"),
    "seven-transformers": example("seven-transformers"),
}
