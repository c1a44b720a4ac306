"""Measure the cost of a running IED, replay, start-up and the lab. docs/performance.md explains the method.

As root it uses a veth pair in a namespace of its own, and otherwise the loopback link.
"""

import argparse
import os
import platform
import queue
import signal
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import psutil
from open61850 import mms
from open61850.mms import rcb

sys.path.insert(0, str(Path(__file__).parent.parent))

from benchmarks import lab
from tests.every_function import with_every_function
from tests.support import SHARED, wait_until
from tests.system.harness import EXAMPLE, HV, Loopback, Veth, load, new_scd, open_bench, three_phase

RATE_HZ = 4800
SETTLE_S, MEASURE_S, RECORD_S = 2, 10, 60
CHANGES = 200
LARGEST, LARGEST_IED = SHARED / "data/scl/rte_undefined_type.scd", "LD_All"


def show(what, value, unit, target=""):
    print(f"{what:46}{value:8.1f} {unit:14}{target}", flush=True)


def processor_s(process):
    return sum(sum(each.cpu_times()[:2]) for each in (process, *process.children(recursive=True)))


def start(bench, scd, what, target):
    started_s = time.monotonic()
    running = bench.run(scd)
    client = running.connect()
    show(f"{what}, until MMS answers", time.monotonic() - started_s, "s", target)
    show("  processor time", processor_s(psutil.Process(running.process.pid)), "s")
    return running, client


def bare_loop_percent(bench):
    """What Python pays to receive the frames and do nothing with them."""
    with bench.link.tap() as link:
        started_s, used_s = time.monotonic(), time.thread_time()
        while time.monotonic() < started_s + MEASURE_S:
            link.recv(2048)
        return 100 * (time.thread_time() - used_s) / (time.monotonic() - started_s)


def measure_live(bench, scd, target="under 15"):
    running, _ = start(bench, scd, "First start", "under 90")
    running.stop()
    running, client = start(bench, scd, "Warm start", "under 5")
    bench.source(RATE_HZ).hold(load(rate_hz=RATE_HZ))
    client.subscribe("T1PROT/LLN0$BR$brcbStatus01")
    client.wait_for("T1PROT/PDIF1.Blk.stVal[ST]", False)
    time.sleep(SETTLE_S)
    process = psutil.Process(running.process.pid)
    started_s, used_s = time.monotonic(), processor_s(process)
    time.sleep(MEASURE_S)
    percent = 100 * (processor_s(process) - used_s) / (time.monotonic() - started_s)
    show("Two 4,800 Hz streams, all processes", percent, "% of a core", target)
    pss = sum(each.memory_full_info().pss for each in (process, *process.children(recursive=True)))
    show("  memory (PSS)", pss / 1e6, "MB", "under 300")
    running.stop()
    show("  baseline: a bare Python receive loop", bare_loop_percent(bench), "% of a core")


def measure_station_bus(bench, scd):
    """Each delay counts from the time stamp of the change, which for a trip is that of the deciding sample."""
    subscriber, source, running = bench.subscriber(), bench.source(RATE_HZ), bench.run(scd)
    client, arrivals = running.connect(), queue.Queue()
    loaded = source.encode(load(rate_hz=RATE_HZ))
    faulted = source.encode({**load(rate_hz=RATE_HZ), HV: three_phase(1000, 110e3, rate_hz=RATE_HZ)})
    source.hold_encoded(loaded)
    client.wait_for("T1PROT/PDIF1.Blk.stVal[ST]", False)
    with bench.link.inside():
        listener = mms.MmsClient.connect(
            "127.0.0.1", running.port, on_information_report=lambda message: arrivals.put((time.time(), message))
        )
    block = mms.ObjectName("LLN0$RP$urcbStatus01", "T1PROT")
    rcb.enable(listener, block, rcb.RcbSettings(intg_pd_ms=0, general_interrogation=False))
    delays_s = []
    for number in range(CHANGES):
        mms.operate(client.mms, "T1PROT/PTRC1.Lok", number % 2 == 0, error_grace=0)
        arrived_s, message = arrivals.get(timeout=10)
        delays_s.append(arrived_s - mms.decode_report(message).entries[0].value.members[4].value.timestamp())
    listener.close()
    show("From a change to an MMS client, median", 1e3 * np.median(delays_s), "ms", "under 10")

    (child,) = psutil.Process(running.process.pid).children()
    child.send_signal(signal.SIGSTOP)
    frozen_s = time.monotonic()
    source.hold_encoded(faulted)
    time.sleep(0.1)  # any work in this process would make the sender late, and count against the IED
    trip = wait_until(subscriber.trips)[0]
    show("MMS child frozen: from sample to trip GOOSE", 1e3 * (trip.arrived_s - trip.timestamp.timestamp()), "ms")
    wait_until(lambda: not child.is_running())
    running.connect().wait_for("T1PROT/PTRC1.Tr.general[ST]")
    show("  until MMS shows the trip", time.monotonic() - frozen_s, "s", "under 5")
    running.stop()


def measure_largest(bench):
    if not LARGEST.exists():
        print(f"{LARGEST.name} is missing: the largest IED is not measured")
        return
    started_s = time.monotonic()
    running = bench.run(LARGEST, "--ied", LARGEST_IED)
    running.connect()
    show("The largest vendor IED, until MMS answers", time.monotonic() - started_s, "s", "under 10")
    (child,) = psutil.Process(running.process.pid).children()
    child.kill()
    killed_s = time.monotonic()
    wait_until(lambda: not child.is_running())
    running.connect()
    show("  MMS child killed, until MMS answers", time.monotonic() - killed_s, "s", "under 5")
    running.stop()


def write_record(path, seconds):
    """Half load with noise: the currents and voltages of both windings, as 16-bit COMTRADE."""
    second = np.hstack([values[:, [0, 1, 2, 4, 5, 6]] for values in load(rate_hz=RATE_HZ).values()])
    gains = np.abs(second).max(axis=0) / 30_000
    rows = np.zeros(seconds * RATE_HZ, [("number", "<u4"), ("stamp", "<u4"), ("counts", "<i2", 12)])
    rows["number"] = np.arange(len(rows)) + 1
    rows["counts"] = np.tile(second / gains, (seconds, 1)) + np.random.default_rng(0).normal(0, 30, (len(rows), 12))
    rows.tofile(path.with_suffix(".dat"))
    channels = [f"{n + 1},C{n + 1},,,{'AV'[n // 3 % 2]},{gain},0,0,-32767,32767,1,1,P" for n, gain in enumerate(gains)]
    stamp = "01/01/2025,00:00:00.000000"
    lines = ["bench,1,1999", "12,12A,0D", *channels, "50", "1", f"{RATE_HZ},{len(rows)}", stamp, stamp, "BINARY", "1"]
    path.write_text("\n".join(lines) + "\n")


def measure_replay(scd, record):
    """Imports late: libraries shared with this process would lower the IED's PSS."""
    from ied import replay
    from services import comtrade

    def cost_s(work):
        used_s = time.process_time()
        work()
        return time.process_time() - used_s

    def playing_s(seconds):
        write_record(record, seconds)
        assert replay(scd, record, maps=maps).trip_s is None  # also loads the kernels
        whole_s = min(cost_s(lambda: replay(scd, record, maps=maps)) for _ in range(3))
        return whole_s - min(cost_s(lambda: comtrade.read(record)) for _ in range(3))

    maps = ["HV.I=1,2,3", "HV.V=4,5,6", "LV.I=7,8,9", "LV.V=10,11,12"]
    speed = RECORD_S / (playing_s(RECORD_S + 1) - playing_s(1))
    show("Replay of a 60 s record, start-up and reading aside", speed, "x real time", "over 100")


def measure_ied():
    with tempfile.TemporaryDirectory(prefix="ied-bench-") as name:
        directory, link = Path(name), Veth() if os.geteuid() == 0 else Loopback()
        os.environ["IED_CACHE_DIR"] = str(directory / "cache")
        print(f"{type(link).__name__.lower()} link")
        scd = new_scd(directory, f'sv_profile = "{RATE_HZ}x1"\n{EXAMPLE.read_text()}')
        with open_bench(link, directory) as bench:
            measure_live(bench, scd)
        with open_bench(type(link)(), directory) as bench:
            measure_largest(bench)
            measure_station_bus(bench, scd)
        measure_replay(scd, directory / "record.cfg")


def measure_functions():
    with tempfile.TemporaryDirectory(prefix="ied-bench-") as name:
        directory, link = Path(name), Veth() if os.geteuid() == 0 else Loopback()
        os.environ["IED_CACHE_DIR"] = str(directory / "cache")
        print(f"Every function on, {type(link).__name__.lower()} link")
        scd = new_scd(directory, with_every_function(f'sv_profile = "{RATE_HZ}x1"\n{EXAMPLE.read_text()}'))
        with open_bench(link, directory) as bench:
            measure_live(bench, scd, "under 20")


def main():
    known = {"ied": measure_ied, "functions": measure_functions}
    known |= {"three": lab.measure_three, "seven": lab.measure_seven, "day": lab.measure_day}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help=f"any of {', '.join(known)}; by default all")
    names = parser.parse_args().names
    if unknown := set(names) - known.keys():
        parser.error(f"there is no benchmark {min(unknown)}; choose from {', '.join(known)}")
    if len(names) == 1:
        print(f"Python {platform.python_version()}, {os.cpu_count()} cores, load {os.getloadavg()[0]:.1f}")
        known[names[0]]()
    else:  # a process each, so that one's memory and imports do not count in the next
        for name in names or known:
            subprocess.run([sys.executable, __file__, name], check=True)


if __name__ == "__main__":
    main()
