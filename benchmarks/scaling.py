"""What ten times the input costs each reader, in processor time. Exits 1 if any ratio is above 20.

python benchmarks/scaling.py [PART OF A NAME]...
"""

import copy
import gc
import logging
import sys
import time
from datetime import date, timedelta
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

from lxml import etree

sys.path.insert(0, str(Path(__file__).parent.parent))

from ied.engineering.checking import check
from ied.engineering.diagnosis import gas_verdict
from ied.engineering.diagnosis.gas_file import read_samples
from ied.models.monitoring.gas_methods import Edition
from ied.server import heap
from ied.services.capture import read_capture
from ied.testset.watch.monitor import Monitor
from tests.fuzz import samples
from tests.fuzz.capped import READERS
from tests.support import scl_snippets as scl
from tests.support.scl_snippets import element

MOST_RATIO = 20


def each(count, make):
    return "".join(map(make, range(count)))


def scd(body, types=""):
    return {"a.scd": scl.scl(body, types)}


def ieds(count):
    """Each has a bay of its own, and the file states no frequency."""
    node = partial(element, "LNode", ldInst="LD", lnClass="XCBR", lnInst=1)
    switch = partial(element, "ConductingEquipment", name="Q0", type="CBR")
    bays = each(count, lambda n: element("Bay", switch(node(iedName=f"A{n}")), name=f"B{n}"))
    station = element("Substation", element("VoltageLevel", bays, name="V"), name="S")
    return scd(station + each(count, lambda n: scl.ied(scl.device(scl.ln("XCBR") + scl.ln("PTOC")), f"A{n}")))


def nodes(count):
    return scd(scl.ied(scl.device(each(count, lambda n: scl.ln("PTOC", scl.value("StrVal.setMag.f", 5), n)))))


def devices(count):
    """Each is below the next."""

    def device(n):
        return scl.device(scl.ln("PTOC"), scl.value("GrRef.setSrcRef", f"@LD{n + 1}/LLN0"), f"LD{n}")

    return scd(scl.ied(each(count, device)))


def subscribed(count):
    """One node's many objects, all in one data set, and each bound by another IED."""
    types = element("LNodeType", each(count, lambda n: element("DO", name=f"Ind{n}", type="DPS")), id="GGIO")
    members = [f"GGIO1 Ind{n} stVal" for n in range(count)]
    block = scl.data_set(*members) + element("GSEControl", name="cb", datSet="Set")
    inputs = element("Inputs", "".join(scl.pointer("ExtRef", member, iedName="A") for member in members))
    return {"a.scd": scl.scl(scl.ied(scl.device(scl.ln("GGIO"), block)) + scl.ied(scl.device("", inputs), "B"), types)}


def reports(count):
    def report(n):
        return scl.data_set("XCBR1 Pos", name=f"S{n}") + element("ReportControl", name=f"r{n}_", datSet=f"S{n}")

    return scd(scl.ied(scl.device(scl.ln("XCBR"), each(count, report))))


def vendor_ieds(count):
    """Copies of the first IED of a real file."""
    root = etree.parse(samples.vendor_files("scl/siemens_7ut85_6mu85.scd", 2**30)[0]).getroot()
    first = root.find("{*}IED")
    for n in range(count):
        first.addnext(duplicate := copy.deepcopy(first))
        duplicate.set("name", f"Copy{n}")
    for other in root.findall("{*}IED"):
        if not other.get("name").startswith("Copy"):
            root.remove(other)
    return {"a.scd": etree.tostring(root)}


def blanks(count):
    """With missing values, which take the reader's slow path."""
    files = samples.record_files("ASCII", count)
    return files | {"a.dat": files["a.dat"].replace(b",0\r\n", b",\r\n")}


def channels(count):
    lines = each(count, lambda n: f"{n + 1},I{n},,,A,1,0,0,-9,9,1,1,P\n")
    config = f"S,D,1999\n{count},{count}A,0D\n{lines}50\n1\n4000,20\n" + "01/01/2024,00:00:00.0\n" * 2 + "ASCII\n1\n"
    return {"a.cfg": config, "a.dat": each(20, lambda n: f"{n + 1},{250 * n}{',1' * count}\n")}


def station(count):
    windings = '[{name = "HV", rated_kv = 110, ct = "300/1"}, {name = "LV", rated_kv = 20, ct = "1200/1", bus = "B"}]'
    unit = f'rated_mva = 40\nvector_group = "YNd11"\nimpedance_percent = 12\nwinding = {windings}\n'
    return {"a.toml": "frequency_hz = 50\n" + each(count, lambda n: f'[[transformer]]\nname = "T{n}"\n{unit}')}


def scenario(count):
    return {"a.toml": 'version = 1\nduration = "1d"\n' + each(count, lambda n: f"[[step]]\nat = {n}\nload = 0.5\n")}


def gas(count):
    rows = each(count, lambda n: f"{date(1980, 1, 1) + timedelta(n)},{n},10,1,5,10,100,1150\n")
    return {"a.csv": f"Date,H2,CH4,C2H2,C2H4,C2H6,CO,CO2\n{rows}"}


def sweep(count):
    return {"a.csv": "Frequency (Hz),Magnitude (dB)\n" + each(count, lambda n: f"{20 + 50 * n},-{n % 60}.5\n")}


def labels(count):
    """The names differ in case from the files', as on Windows they may."""
    rows = each(count, lambda n: f"R{n}.CFG\tr0.cfg\t0.1\ttrip\n")
    return {"cases.tsv": f"record\tstation\tevent_s\texpect\n{rows}"} | {f"r{n}.cfg": "" for n in range(count)}


def watch(path):
    monitor = Monitor()
    for time_ns, frame in read_capture(path):
        monitor.take(frame, time_ns)


def judge_gas(path):
    gas_verdict.as_data(gas_verdict.findings(read_samples(path), Edition.Y1991))


CASES = [
    ("SCL, IEDs", ieds, 20, check),
    ("SCL, a vendor's IEDs", vendor_ieds, 1, check),
    ("SCL, devices", devices, 100, check),
    ("SCL, nodes", nodes, 200, check),
    ("SCL, subscribed members", subscribed, 300, check),
    ("SCL, reports", reports, 300, check),
    ("COMTRADE, ASCII samples", partial(samples.record_files, "ASCII"), 20_000, READERS["comtrade"]),
    ("COMTRADE, ASCII samples with blanks", blanks, 3000, READERS["comtrade"]),
    ("COMTRADE, binary samples", partial(samples.record_files, "BINARY32"), 200_000, READERS["comtrade"]),
    (
        "COMTRADE, .cff samples",
        lambda n: samples.combined(samples.record_files("ASCII", n)),
        20_000,
        READERS["comtrade"],
    ),
    ("COMTRADE, channels", channels, 1000, READERS["comtrade"]),
    ("pcap, samples decoded", lambda n: {"a": samples.pcap(samples.stream_frames(n))}, 500, watch),
    ("pcapng, samples", lambda n: {"a": samples.pcapng(samples.stream_frames(n))}, 4000, READERS["capture"]),
    ("Station, transformers", station, 4, READERS["station"]),
    ("Scenario, steps", scenario, 500, READERS["scenario"]),
    ("Gas, samples", gas, 200, judge_gas),
    ("Sweep, points", sweep, 2000, READERS["sweep"]),
    ("Labels, cases", labels, 200, READERS["labels"]),
]


def cost_s(files, read):
    """The least of three, so that loading and caches do not count."""
    with TemporaryDirectory() as folder:
        for name, content in files.items():
            Path(folder, name).write_bytes(content.encode() if isinstance(content, str) else content)
        costs_s = []
        for _ in range(3):
            gc.collect()
            start_s = time.process_time()
            read(Path(folder, next(iter(files))))
            costs_s.append(time.process_time() - start_s)
    return min(costs_s)


def main():
    logging.disable()
    gc.freeze()
    heap.map_large_blocks()  # or only the larger size would pay for fresh pages
    print("| Reader, and what grows | From | Cost | Ten times as many | Ratio |\n|---|---|---|---|---|")
    worst = 0
    for name, make, count, read in CASES:
        if sys.argv[1:] and not any(word.casefold() in name.casefold() for word in sys.argv[1:]):
            continue
        if make is vendor_ieds and not samples.vendor_files("scl/*.scd", 2**30):
            print(f"| {name} | needs ../shared/data/scl | | | |")
            continue
        small_s = cost_s(make(count), read)
        large_s = cost_s(make(10 * count), read)
        worst = max(worst, large_s / small_s)
        row = f"{name} | {count:,} | {1e3 * small_s:,.0f} ms | {1e3 * large_s:,.0f} ms | {large_s / small_s:.1f}"
        print(f"| {row} |", flush=True)
    sys.exit(worst > MOST_RATIO)


if __name__ == "__main__":
    main()
