"""What the live benchmarks share: a wire, the C programs, traffic, and processor time."""

import os
import subprocess
import tempfile
import time
from contextlib import contextmanager
from importlib import metadata
from pathlib import Path

import numpy as np
import psutil
from open61850 import sv

from tests.support.every_function import with_every_function
from tests.system.harness import EXAMPLE, LV, Loopback, Veth, new_scd, open_bench

RATE_HZ = 4800
THRESHOLD_A = 20_000
CONFIRMING = 5
"""The floor and the peer trip on the fifth sample in a row above this, in phase A of the last stream."""
SENDER_PRIORITY = 30
RECEIVER_PRIORITY = 20
"""As the IED's thread has."""
WITHOUT_PRIORITY = ("prlimit", "--rtprio=0", "setpriv", "--bounding-set=-sys_nice", "--inh-caps=-sys_nice")
COUNTS_PER_UNIT = np.array([1000] * 4 + [100] * 4)
_SOURCES = Path(__file__).parent / "c"


@contextmanager
def wired():
    """A bench with a directory. As root it has a veth pair, and all that starts here is in the pair's namespace."""
    link = Veth() if os.geteuid() == 0 else Loopback()
    with tempfile.TemporaryDirectory(prefix="ied-bench-") as name, link.inside(), open_bench(link, name) as bench:
        yield bench


def example(directory, every_function=False, profile=f"{RATE_HZ}x1"):
    text = f'sv_profile = "{profile}"\n{EXAMPLE.read_text()}'
    return new_scd(directory, with_every_function(text) if every_function else text)


def program(bench, name):
    built = bench.directory / name
    if not built.exists():
        decision = {"APPID": LV.appid, "THRESHOLD": THRESHOLD_A * COUNTS_PER_UNIT[0], "CONFIRMING": CONFIRMING}
        command = ["cc", "-O2", "-Wall", "-o", built, _SOURCES / f"{name}.c"]
        if name == "peer":
            library = next(each for each in metadata.files("pyiec61850-ng") if each.name.startswith("libiec61850"))
            command += [library.locate(), f"-Wl,-rpath,{library.locate().parent}"]
        subprocess.run([*command, *(f"-D{key}={value}" for key, value in decision.items())], check=True)
    return built


@contextmanager
def running(command, given=b""):
    """A program that must last as long as the block."""
    with subprocess.Popen(list(map(str, command)), stdin=subprocess.PIPE) as process:
        try:
            process.stdin.write(given)
            process.stdin.close()
            yield process
            assert process.poll() is None, f"{command} ended early"
        finally:
            process.terminate()


def frames(stream, samples, per_frame=1):
    """One second of a stream as octets [frame, octet], from primary values [sample, 8]."""
    asdus = [
        sv.SvAsdu(
            stream.sv_id, count, stream.conf_rev, sv.SMP_SYNCH_GLOBAL, np.c_[row, 0 * row].astype(">i4").tobytes()
        )
        for count, row in enumerate(np.rint(samples * COUNTS_PER_UNIT))
    ]
    address = {"dst_mac": stream.mac, "src_mac": "02:00:00:00:00:aa", "app_id": stream.appid}
    pdus = (sv.SvPDU(asdus[first : first + per_frame]) for first in range(0, len(asdus), per_frame))
    return np.array([np.frombuffer(sv.encode_sv_frame(pdu, **address), np.uint8) for pdu in pdus])


def together(samples, per_frame=1):
    """A script, [burst, frame, octet], in which the frames of {stream: values} for one instant leave back to back."""
    return np.stack([frames(stream, values, per_frame) for stream, values in samples.items()], axis=1)


def sending(bench, script, log=None):
    """The sender keeps to one core, above the receivers' priority, as if it were another device."""
    script.tofile(path := bench.directory / "script")
    bursts, count, size = script.shape
    placed = ["chrt", "--fifo", SENDER_PRIORITY, "taskset", "--cpu-list", max(os.sched_getaffinity(0))]
    arguments = [bench.link.network.far, path, count, size, bursts, *([log] if log else [])]
    return running([*placed, program(bench, "sender"), *arguments])


def family(process):
    parent = psutil.Process(process.pid)
    return [parent, *parent.children(recursive=True)]


def processor_s(processes):
    return sum(sum(each.cpu_times()[:2]) for each in processes)


def percent_of_a_core(read_s, duration_s):
    """Of each of the processor times that `read_s` returns."""
    started_s = time.monotonic()
    before_s = np.array(read_s())
    time.sleep(duration_s)
    return 100 * (np.array(read_s()) - before_s) / (time.monotonic() - started_s)


def memory_mb(processes):
    return sum(each.memory_full_info().pss for each in processes) / 1e6
