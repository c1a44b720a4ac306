"""From the deciding SV frame to the trip GOOSE, for the floor, the peer and the IED."""

import os
import sys
import time
from contextlib import ExitStack, closing, contextmanager
from typing import NamedTuple

import numpy as np
import psutil
from open61850 import goose

from benchmarks import references, rig, tables
from benchmarks.rig import CONFIRMING, RATE_HZ, THRESHOLD_A
from tests.support import free_port
from tests.support.broker import Mosquitto
from tests.system.harness import LV, Loopback, load, open_bench

FAULTS_PER_S = 30
FAULT_SAMPLES = 8
ONSETS = np.array([number * RATE_HZ // FAULTS_PER_S + number // 3 % 8 for number in range(FAULTS_PER_S)])
"""They fall on every sample of a quarter cycle, since the IED does more work on some."""
RARE_ONSETS = np.arange(6) * (RATE_HZ // 6 - 1)
"""So far apart that the IED is batching frames when each begins. One of them falls on a refresh of the phasors."""
SETTINGS = {"T1PROT/PTRC1.TrPlsTmms": 10, "T1PROT/HVRBRF1.DetValA": 1e6, "T1PROT/LVRBRF1.DetValA": 1e6}
"""So that the relay has reset before the next fault, although no breaker opens."""
SETTLE_S = 1.5
TRIP_CLASS_US = 3000
REFERENCE_S = 10
IDLE_S = 25
BUSY_S = 67
RARE_S = 20


class Timed(NamedTuple):
    faults: int
    latencies_us: np.ndarray

    def percentile(self, percent):
        return np.percentile(self.latencies_us, percent, method="higher")

    @property
    def percent_in_class(self):
        """A fault with no answer to its deciding frame counts as late."""
        return 100 * np.sum(self.latencies_us <= TRIP_CLASS_US) / self.faults


def deciding_samples(onsets):
    """PDIF2 too needs five samples: they span its 0.75 ms."""
    return onsets + CONFIRMING - 1


def faulted(onsets):
    samples = load(rate_hz=RATE_HZ)
    for onset in onsets:
        samples[LV][onset : onset + FAULT_SAMPLES, :2] += 3 * THRESHOLD_A, -3 * THRESHOLD_A
    return rig.together(samples)


def count_in_data(message):
    return message.all_data[1].value


def count_in_time_stamp(message):
    return round(message.timestamp.microsecond * RATE_HZ / 1e6)


def time_trips(lines, count_of, settle_s=SETTLE_S, onsets=ONSETS):
    """From the sender's log. An answer counts only if the sample that it names is a deciding one."""
    sent_ns = {}
    answered_ns = {}
    newest = None
    for kind, content, time_ns in map(str.split, lines):
        if kind == "sent":
            newest = int(content)
            sent_ns[newest] = int(time_ns)
        elif newest is not None and (decoded := goose.decode_goose_frame(bytes.fromhex(content))):
            message = decoded[1]
            if message.gocb_ref.endswith("gcbTrip") and message.all_data[0].value:
                answered_ns.setdefault(newest - (newest - count_of(message)) % RATE_HZ, int(time_ns))
    bursts = np.array(list(sent_ns))[round(settle_s * RATE_HZ) : -RATE_HZ // 10]
    deciding = bursts[np.isin(bursts % RATE_HZ, deciding_samples(onsets))]
    latencies_ns = [answered_ns[burst] - sent_ns[burst] for burst in deciding if burst in answered_ns]
    assert latencies_ns and min(latencies_ns) > 0, "no trips, or one before its cause"
    return Timed(len(deciding), np.array(latencies_ns) / 1e3)


def play(bench, onsets, duration_s, count_of):
    log = bench.directory / "log"
    with rig.sending(bench, faulted(onsets), log):
        time.sleep(SETTLE_S + duration_s)
    with log.open() as lines:
        return time_trips(lines, count_of, onsets=onsets)


@contextmanager
def relay(bench, scd, priority, busy):
    values = {**SETTINGS, "T1PROT/RDRE1.Mod": "on" if busy else "off"}
    http_port = free_port()
    settings = [f"{reference}={value}" for reference, value in values.items()]
    with ExitStack() as stack:
        flags = []
        if busy:
            broker = stack.enter_context(closing(Mosquitto(bench.directory)))
            flags = ["--http", f"127.0.0.1:{http_port}", "--mqtt", broker.url]
        running = bench.run(scd, *flags, settings=settings, prefix=() if priority else rig.WITHOUT_PRIORITY)
        stack.callback(running.stop)
        running.connect().close()
        if busy:
            stack.enter_context(rig.running([sys.executable, "-m", "benchmarks.clients", running.port, http_port]))
            time.sleep(SETTLE_S)
        policies = {os.sched_getscheduler(each.id) for each in psutil.Process(running.process.pid).threads()}
        assert (os.SCHED_FIFO in policies) == priority, running.log
        yield


@contextmanager
def floor_among_clients(bench, scd, script, priority):
    """The clients keep an IED busy that is on another link, so this shows what Linux leaves for any receiver."""
    with (
        open_bench(Loopback(), bench.directory) as elsewhere,
        relay(elsewhere, scd, priority=False, busy=True),
        references.floor(bench, script, priority),
    ):
        yield


def measure_all(bench, scd, priority, scale):
    script = faulted(ONSETS)
    receivers = {
        "Floor": (references.floor(bench, script, priority), ONSETS, REFERENCE_S),
        "Floor, polling": (references.floor(bench, script, priority, polls=True), ONSETS, REFERENCE_S),
        "Peer": (references.peer(bench, priority), ONSETS, REFERENCE_S),
        "IED": (relay(bench, scd, priority, busy=False), ONSETS, IDLE_S),
        "Floor, busy": (floor_among_clients(bench, scd, script, priority), ONSETS, IDLE_S),
        "IED, busy": (relay(bench, scd, priority, busy=True), ONSETS, BUSY_S),
        "Floor, rare faults": (references.floor(bench, script, priority), RARE_ONSETS, RARE_S),
        "Peer, rare faults": (references.peer(bench, priority), RARE_ONSETS, RARE_S),
        "IED, rare faults": (relay(bench, scd, priority, busy=False), RARE_ONSETS, RARE_S),
        "IED, rare faults, busy": (relay(bench, scd, priority, busy=True), RARE_ONSETS, RARE_S),
    }
    for name, (receiver, onsets, duration_s) in receivers.items():
        with receiver:
            timed = play(bench, onsets, duration_s * scale, count_in_time_stamp if "IED" in name else count_in_data)
        trips = len(timed.latencies_us)
        tail = f"{timed.percentile(99.9):.0f}" if trips >= 1000 else ""
        figures = f"{timed.percentile(50):.1f}", f"{timed.percentile(99):.0f}", tail, f"{timed.percentile(100):.0f}"
        tables.row(name, "yes" if priority else "no", f"{trips} of {timed.faults}", *figures)
        yield name, timed


def judge(condition, timed):
    """Medians are compared under the same faults, and the worse of the two ratios counts."""
    medians = {name: each.percentile(50) for name, each in timed.items()}
    for name, most in ("Floor", 2.5), ("Peer", 1):
        ratio = max(medians[f"IED{faults}"] / medians[f"{name}{faults}"] for faults in ("", ", rare faults"))
        figure = f"Median over the {name.lower()}'s, {condition}"
        tables.target(figure, f"{ratio:.2f}", f"at most {most}", ratio <= most)
    busy = timed["IED, busy"]
    ratio = busy.percentile(99) / timed["IED"].percentile(99)
    share = busy.percent_in_class
    tables.target(f"99th percentile, busy over idle, {condition}", f"{ratio:.2f}", "at most 2", ratio <= 2)
    tables.target(f"Within 3 ms when busy, {condition}", f"{share:.2f} %", "99.9 %", share >= 99.9)


def measure(scale):
    with rig.wired() as bench:
        scd = rig.example(bench.directory, every_function=True)
        tables.head("Receiver", "Priority", "Trips", "Median, µs", "99 %", "99.9 %", "Worst")
        results = [dict(measure_all(bench, scd, priority, scale)) for priority in (True, False)]
    tables.targets()
    for condition, timed in zip(("with priority", "without"), results, strict=True):
        judge(condition, timed)
