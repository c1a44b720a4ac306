"""One soak from start to end, told line by line as it goes."""

import re
import secrets
import threading
from contextlib import ExitStack
from pathlib import Path

from benchmarks.soak.episodes import Episodes, StuckError
from benchmarks.soak.processes import note_usage
from benchmarks.soak.traffic import Traffic
from benchmarks.soak.verdicts import TRIP_S, Observations, floors, is_false, judge, trip_delay_s
from ied.lab.live import LiveStation, Panels
from ied.lab.names import Names
from ied.lab.station import UnreachableError
from ied.models.errors import InputError
from ied.scl.reader.document import Document
from ied.scl.station import load_station
from ied.scl.writer import write_scd
from ied.server import heap
from tests.support.broker import Mosquitto

STATION = Path(__file__).parents[2] / "examples/split-bus.toml"
_LOOKS = 400
_SHORTEST_LOOK_S = 0.5
_TABLE_S = 300.0
_TAP_DELAY_MS = 10_000


class Soak:
    def __init__(self, duration_s: float, seed: int, directory: Path) -> None:
        self._duration_s = duration_s
        self._seed = seed
        self._directory = directory
        self.seen = Observations()
        self._lock = threading.Lock()
        self._look_due_s = 0.0
        self._table_due_s = _TABLE_S
        self._trips_told = 0
        self._lost = 0
        document = Document.parse(write_scd(load_station(STATION)))
        self._document = document
        self._names = Names(document)

    def run(self) -> bool:
        """Whether it passed. The table is printed however it ends."""
        try:
            with ExitStack() as stack:
                self._soak(stack)
        except (StuckError, InputError, UnreachableError, KeyboardInterrupt) as error:
            self._failed(f"it ended early: {str(error) or 'interrupted'}")
        for log in sorted(self._directory.glob("*.log")):
            if re.search("Traceback|Exception ignored", log.read_text(errors="replace")):
                self._failed(f"{log.name} holds a traceback")
        return self._print_table()

    def _soak(self, stack: ExitStack) -> None:
        broker = Mosquitto(self._directory)
        stack.callback(broker.close)
        settings = {f"{unit.regulator}.CtlDlTmms": _TAP_DELAY_MS for unit in self._names.units.values()}
        flags = ["--mqtt", broker.url]
        panels = Panels("127.0.0.1", secrets.token_urlsafe())
        lab = LiveStation(self._document, settings, directory=self._directory, flags=flags, panels=panels)
        self._lab = stack.enter_context(lab)
        episodes = Episodes(lab, self._names, self._seed, self.seen, self._looked)
        traffic = Traffic(lab, broker, self._seed, self._done, self._failed)
        self.seen.done.update(dict.fromkeys([*episodes.kinds, *traffic.kinds], 0))
        heap.freeze()
        with traffic:
            while lab.time_s < self._duration_s:
                for kind in episodes.next_round():
                    self._play(episodes, kind)
        self._look_due_s = float("inf")  # usage at rest would hide a leak
        watcher = broker.watch()
        for name in lab.children:
            if not episodes.until(lambda name=name: _is_online(watcher.payloads(f"ied/{name}/status"))):
                self._failed(f"{name} did not return to the broker")

    def _play(self, episodes: Episodes, kind: str) -> None:
        began_s = self._lab.time_s
        faults = len(self.seen.faults)
        lost = self._lost
        text = episodes.play(kind)
        self._done(kind)
        for fault in self.seen.faults[faults:]:
            delay_s = trip_delay_s(fault, self.seen.trips)
            text += f": tripped after {1e3 * delay_s:.0f} ms" if delay_s <= TRIP_S else ": FAIL, a missed trip"
        self._lost = self._lost_samples()
        _tell(began_s, text + (f" ({self._lost - lost} samples lost)" if self._lost > lost else ""))
        if self._table_due_s <= self._lab.time_s < self._duration_s:
            self._table_due_s += _TABLE_S
            print("\nSo far:", end="")
            self._print_table()

    def _lost_samples(self) -> int:
        models = (self._lab.plant.models[name] for name in self._lab.children)
        return sum(self._lab.read(name) for model in models for name in model.objects if name.endswith(".LosSmpCnt"))

    def _looked(self) -> None:
        for trip in self.seen.trips[self._trips_told :]:
            if is_false(trip, self.seen.faults):
                _tell(trip.time_s, f"FAIL, a false trip of {trip.transformer}")
        self._trips_told = len(self.seen.trips)
        if self._lab.time_s >= self._look_due_s:
            self._look_due_s = self._lab.time_s + max(self._duration_s / _LOOKS, _SHORTEST_LOOK_S)
            note_usage(self._lab, self.seen)

    def _done(self, kind: str) -> None:
        with self._lock:
            self.seen.done[kind] += 1

    def _failed(self, trouble: str) -> None:
        self.seen.troubles.append(trouble)
        print(f"FAIL, {trouble}\n", end="", flush=True)  # in one piece, since several threads may fail at once

    def _print_table(self) -> bool:
        print(f"\n{'Process':12}{'Memory, MB':>18}{'Descriptors':>14}{'Threads':>12}")
        for name, looks in self.seen.usage.items():
            if levels := floors(looks):
                memory, descriptors, threads = (f"{round(a, 1)} > {round(b, 1)}" for a, b in zip(*levels, strict=True))
                print(f"{name:12}{memory:>18}{descriptors:>14}{threads:>12}")
        print(*(f"{count} {kind}" for kind, count in self.seen.done.items()), f"{self._lost} samples lost", sep=", ")
        verdicts = judge(self.seen)
        for each in verdicts:
            print(f"{'pass' if each.passed else 'FAIL'}  {each.claim:26}{each.found}".rstrip())
        print(flush=True)
        return all(each.passed for each in verdicts)


def _is_online(statuses: list[dict[str, object]]) -> bool:
    return bool(statuses) and statuses[-1]["state"] == "online"


def _tell(time_s: float, text: str) -> None:
    print(f"{time_s:7.1f} s  {text}", flush=True)
