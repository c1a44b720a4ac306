"""The last act: two regulators, each a process, in a closed loop with the lab's plant."""

from rich.console import Console

from ied.cli.demo.waveforms import LV_KV, RATED_MVA, STATION
from ied.lab.live import LiveStation
from ied.scl.reader.document import Document
from ied.scl.station import parse_station
from ied.scl.writer import write_scd

_START = {"T1": 13, "T2": 9}
_STEP_PERCENT = 1.25
_HURRIED = {"ATCC1.CtlDlTmms": 500, "YLTC1.OpTmms": 300}
_LOOK_S = 0.1
_LIMIT_S = 120.0
_ROW = "{:>6}  {:>6}  {:>6}  {:>9}  {:>13}"


def _document() -> Document:
    head, table, transformer = STATION.partition("[[transformer]]")
    transformer += f'tap_changer = {{winding = "HV", positions = 19, neutral = 10, step_percent = {_STEP_PERCENT}}}\n'
    text = head + "".join(table + transformer.replace('"T1"', f'"{name}"') for name in _START)
    return Document.parse(write_scd(parse_station(text)))


def regulate(console: Console) -> bool:
    """Run two regulators, and return whether the taps came together with the busbar in band."""
    console.print(f"Two {RATED_MVA} MVA transformers feed one busbar, four taps apart. Their delays are shortened.")
    settings = {f"{name}CTRL/{key}": value for name in _START for key, value in _HURRIED.items()}
    settings |= {f"{name}CTRL/YLTC1.TapPos": position for name, position in _START.items()}
    settings |= {f"{name}CTRL/ATCC1.Auto": False for name in _START}
    with LiveStation(_document(), settings) as lab:
        processes = ", ".join(f"{name} {child.process.pid}" for name, child in lab.children.items())
        console.print(f"Processes: {processes}; they share only SV and GOOSE", style="dim")
        for name in _START:
            lab.operate(f"{name}CTRL/ATCC1.Auto", True)
        console.print(_ROW.format("s", "T1 tap", "T2 tap", "busbar kV", "circulating A"), style="bold")
        passed = _follow(console, lab)
    if passed:
        console.print("Balanced: the taps are within one step, and the busbar is in band.", style="bold green")
    else:
        console.print(f"The regulators did not reach balance in {_LIMIT_S:.0f} s.", style="bold red")
    return passed


def _follow(console: Console, lab: LiveStation) -> bool:
    """Prints a row for each step, until the taps are within one of each other and the busbar is in band."""
    plant = lab.plant
    shown = None
    while lab.time_s < _LIMIT_S:
        taps = [plant.network.taps[name] for name in _START]
        bus_kv = plant.bus_v("B1") / 1e3
        if taps != shown:
            shown = taps
            console.print(_ROW.format(f"{lab.time_s:.1f}", *taps, f"{bus_kv:.2f}", round(plant.circulating_a("T1.LV"))))
        if max(taps) - min(taps) <= 1 and abs(bus_kv / LV_KV - 1) <= _STEP_PERCENT / 100:
            return True
        lab.advance(lab.time_s + _LOOK_S)
    return False
