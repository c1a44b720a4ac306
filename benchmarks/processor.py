"""What a running IED costs, by its functions and by the traffic on its wire."""

import re
import time
from typing import NamedTuple
from urllib.request import urlopen

import numpy as np
from prometheus_client.parser import text_string_to_metric_families

from benchmarks import references, rig, tables
from benchmarks.rig import RATE_HZ
from tests.support import free_port
from tests.system.harness import HV, LV, Stream, load, new_scd, three_phase

SETTLE_S = 1
MEASURE_S = 10
OTHER_STREAMS = 50
WINDINGS_KV = {"HV": 110, "LV": 20, "TV": 20, "QV": 20}


class Cost(NamedTuple):
    percent: float
    lost: int
    memory_mb: float


def in_turn(script):
    """The same frames, evenly spread: each wakes its receiver."""
    return script.reshape(-1, 1, script.shape[-1])


def among_others(script):
    others = np.repeat(script[:, :1], OTHER_STREAMS, axis=1)
    others[:, :, 5] = others[:, :, 15] = 100 + np.arange(OTHER_STREAMS)  # the last octets of destination and APPID
    return np.hstack([script, others])


def split_units(directory, count):
    """A transformer whose windings each have a stream for their currents and another for their voltages."""
    names = list(WINDINGS_KV)[:count]
    windings = ", ".join(f'{{name = "{name}", rated_kv = {WINDINGS_KV[name]}, ct = "1200/1"}}' for name in names)
    text = f'frequency_hz = 50\nsv_profile = "{RATE_HZ}x1"\n'
    for transformer in "T1", "T2":  # the second only lends its merging units
        text += f'[[transformer]]\nname = "{transformer}"\nrated_mva = 40\nimpedance_percent = 12\n'
        text += f'vector_group = "YN{"d11" * (count - 1)}"\nwinding = [{windings}]\n'
    scd = new_scd(directory, text)
    scd.write_text(re.sub(r'(intAddr="V[abcn]" iedName=")T1_', r"\1T2_", scd.read_text()))
    half_load = load(rate_hz=RATE_HZ)
    samples = [half_load[HV], half_load[LV], *[three_phase(0, 20e3, 30, rate_hz=RATE_HZ)] * (count - 2)]
    sv_ids = [f"{transformer}_{name}" for transformer in ("T1", "T2") for name in names]
    streams = (Stream(sv_id, 0x4000 + n, f"01:0c:cd:04:00:{n:02x}") for n, sv_id in enumerate(sv_ids, 1))
    return scd, rig.together(dict(zip(streams, 2 * samples, strict=True)))


def times_s(processes):
    """Of the IED's other threads, its event loop, and its children."""
    event_loop = next(sum(each[1:]) for each in processes[0].threads() if each.id == processes[0].pid)
    return rig.processor_s(processes[:1]) - event_loop, event_loop, rig.processor_s(processes[1:])


def costs(bench, scd, streams, scripts, duration_s):
    """One IED, with each of {title: script} in turn."""
    port = free_port()
    running = bench.run(scd, "--ied", "T1", "--http", f"127.0.0.1:{port}")
    client = running.connect()
    client.subscribe("T1PROT/LLN0$BR$brcbStatus01")
    processes = rig.family(running.process)

    def lost():
        """From the metrics, since a borrowed stream has no LSVS."""
        with urlopen(f"http://127.0.0.1:{port}/metrics") as answer:
            families = text_string_to_metric_families(answer.read().decode())
        found = {family.name: [sample.value for sample in family.samples] for family in families}
        assert found["ied_stream_up"] == [1] * streams, running.log
        return round(sum(found["ied_stream_lost_samples"]))

    for title, script in scripts.items():
        with rig.sending(bench, script):
            time.sleep(SETTLE_S)
            client.wait_for("T1PROT/PDIF1.Blk.stVal[ST]", False)
            before = lost()
            parts = rig.percent_of_a_core(lambda: times_s(processes), duration_s)
            cost = Cost(sum(parts), lost() - before, rig.memory_mb(processes))
        tables.row(title, *(f"{each:.1f}" for each in (cost.percent, *parts)), cost.lost, f"{cost.memory_mb:.0f}")
        yield cost
    running.stop()


def show_references(bench, script, duration_s):
    for title, receiver, traffic in (
        ("Floor, two streams", references.floor(bench, script), script),
        ("Floor, two streams in turn", references.floor(bench, script), in_turn(script)),
        ("Peer, two streams", references.peer(bench), script),
    ):
        with receiver as process, rig.sending(bench, traffic):
            time.sleep(SETTLE_S / 2)
            percent = rig.percent_of_a_core(lambda: rig.processor_s(rig.family(process)), duration_s / 2)
        tables.row(title, f"{percent:.1f}", *[""] * 5)


def measure(scale):
    duration_s = MEASURE_S * scale
    script = rig.together(load(rate_hz=RATE_HZ))
    with rig.wired() as bench:
        directory = bench.directory
        tables.head("Load", "% of a core", "Real-time thread", "Event loop", "MMS", "Samples lost", "Memory, MB")
        show_references(bench, script, duration_s)
        scripts = {
            "Two streams": script,
            "Two streams in turn": in_turn(script),
            f"Two streams among {OTHER_STREAMS} others": among_others(script),
        }
        two, turns, crowded = costs(bench, rig.example(directory), 2, scripts, duration_s)
        scd = rig.example(directory, every_function=True)
        (every,) = costs(bench, scd, 2, {"Two streams, every function": script}, duration_s)
        scd = rig.example(directory, profile="14400x6")
        fast_script = rig.together(load(rate_hz=14_400), 6)
        (fast,) = costs(bench, scd, 2, {"Two streams at `14400x6`": fast_script}, duration_s)
        scd, script = split_units(directory, 2)
        (four,) = costs(bench, scd, 4, {"Four streams, two windings": script}, duration_s)
        scd, script = split_units(directory, 4)
        (eight,) = costs(bench, scd, 8, {"Eight streams, four windings": script}, duration_s)

    tables.targets()
    for title, cost in ("Two streams", two), ("Two streams in turn", turns), ("Two streams, every function", every):
        tables.under(title, cost.percent, 10, "%")
    tables.under(f"{OTHER_STREAMS} streams for other IEDs add", crowded.percent - two.percent, 2, "points")
    for title, cost, base, factor in (
        ("Eight streams over four", eight, four, 2),
        ("14,400 Hz over 4,800", fast, two, 3),
    ):
        ratio = cost.percent / base.percent
        wanted = f"at most {factor} times, none lost"
        tables.target(title, f"{ratio:.2f} times, {cost.lost} lost", wanted, ratio <= factor and not cost.lost)
    tables.under("Memory, every function", every.memory_mb, 300, "MB", 0)
