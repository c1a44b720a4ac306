import json
from datetime import datetime

import numpy as np
import pytest
from typer.testing import CliRunner

from ied.cli import app
from ied.engineering.diagnosis.dates import parse_date
from ied.engineering.diagnosis.gas_file import read_samples
from ied.engineering.diagnosis.plot import CORNERS
from ied.engineering.diagnosis.sweep_file import read_sweep
from ied.models.errors import InputError
from ied.models.monitoring.gas_methods import duval
from tests.support import ROOT

EXAMPLES = ROOT / "examples/diagnosis"
TWO = [
    (datetime(2024, 2, 1), {"H2": 35, "C2H2": 0, "CO2": 1420}),
    (datetime(2024, 3, 25), {"H2": 96, "C2H2": 0.8, "CO2": 1810}),
]


@pytest.fixture
def file(tmp_path):
    def write(text, name="table.csv"):
        (tmp_path / name).write_text(text, "utf-8")
        return tmp_path / name

    return write


def diagnose(*arguments):
    return CliRunner().invoke(app, ["diagnose", *map(str, arguments)], catch_exceptions=False).stdout


def verdict(*arguments):
    return json.loads(diagnose(*arguments, "--json"))


@pytest.mark.parametrize(
    "text",
    [
        "Date,H2,C2H2,CO2\n2024-03-25,96,0.8,1810\n2024-02-01,35,<1,1420\n",
        "Oil report\n\nDatum;Wasserstoff;Acetylen;CO₂ [µl/l]\n01.02.2024;35;n.n.;1.420\n25.03.2024;96;0,8;1.810\n",
        'Report date,Sampled,H2 (ppm),Ethyne,Carbon Dioxide,CO2/CO\n,2/1/24,35,ND,"1,420",9\n,3/25/24,96,.8,"1,810",9',
        "Date\tH2\tC2H2\tC02\t%C2H2\n\tppm\tppm\tppm\t%\n1-Feb-24\t35\t< 0.5\t1 420\t0\n45376\t96 ppm\t0.8\t1810\t1\n",
        "Date,H2,C2H2,CO2,CH4\nFeb 1 2024,35,BDL,1420,-\n20240325,96,0.8,1810,n/a\nIEEE limit,100,1,2500,120\nND: none",
        "Gas,Unit,01/02/2024,25/03/2024,Limit\nHydrogen,ppm,35,96,100\nAcetylene,ppm,ND,0.8,1\nCO2,ppm,1420,1810,2500",
        "Sample no,,7,8\nSample date,,2024-02-01,2024-03-25\nHydrogen,H2,35,96\nAcetylene,C2H2,0,0.8\n,CO2,1420,1810",
        "Date,Gas,Result\n" + "".join(f"{date},{gas},{ppm}\n" for date, each in TWO for gas, ppm in each.items()),
    ],
)
def test_tables_as_laboratories_write_them(file, text):
    assert [(each.date, each.ppm) for each in read_samples(file(text))] == TWO


@pytest.mark.parametrize(
    "text",
    ["H2,35\nCO,7", "Gas;Limit (ppm);Result (ppm)\nH2;100;35\nCO;350;7", "H2 CO\n35 7", "Date,H2,CO\n1/2/24,35,7"],
)
def test_one_sample_needs_no_date(file, text):
    assert [each.ppm for each in read_samples(file(text))] == [{"H2": 35, "CO": 7}]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "no gas is named"),
        ("H2,CO\n", "holds no sample"),
        ("H2,CO\n1,lots", "line 2: CO is 'lots'"),
        ("H2,CO\n1,-5", "line 2: CO is '-5'"),
        ("H2,CO\n1,0,5", "more cells"),
        ("H2,CO,Hydrogen\n1,2,3", "two columns hold H2"),
        ("H2;CO\n1;1.250", "--decimal"),
        ("H2;CO2\n0.8;1.150", "--decimal"),
        ("Date,H2,CO\n1/2/24,1,2\n3/4/24,1,2", "--dates"),
        ("Date,H2,CO\n2024-01-01,1,2\n2024-02-30,1,2", "line 3: the date"),
        ("Serial no,H2,CO\nA,1,2\nB,1,2", "from A, B; choose one"),
        ("Gas,A,B\nH2,1,2\nCO,1,2", "which column"),
    ],
)
def test_what_is_unclear_is_refused(file, text, message):
    with pytest.raises(InputError, match=message):
        read_samples(file(text))


@pytest.mark.parametrize("encoding", ["cp1252", "utf-8", "utf-16-le"])
def test_accented_gases_and_their_units(tmp_path, encoding):
    text = "Date;Hydrogène;CO µl/l\n" + "2024-01-01;35;7\n" * 2000
    (tmp_path / "gas.csv").write_bytes(text.encode(encoding))
    assert read_samples(tmp_path / "gas.csv")[0].ppm == {"H2": 35, "CO": 7}


@pytest.mark.parametrize(
    ("written", "expected"),
    [
        ("2024-02-01T14:30:59+01:00", datetime(2024, 2, 1, 14, 30)),
        ("2024-02-01 14:30 UTC", datetime(2024, 2, 1, 14, 30)),
        ("25/3/24 2:30 PM", datetime(2024, 3, 25, 14, 30)),
        ("1. Februar 2024", datetime(2024, 2, 1)),
        ("Thursday, February 1st, 2024", datetime(2024, 2, 1)),
        ("1-Feb-75", datetime(1975, 2, 1)),
    ],
)
def test_dates_as_people_type_them(file, written, expected):
    assert read_samples(file(f"Date;H2;CO\n{written};35;7"))[0].date == expected


@pytest.mark.parametrize("written", ["Feb 2024", "1 Feb", "7", "14:30", "2024-02-01 7", "2024-13-01"])
def test_no_part_of_a_date_is_guessed(file, written):
    with pytest.raises(InputError, match="line 2: the date is"):
        read_samples(file(f"Date;H2;CO\n{written};35;7"))


def test_options_settle_what_the_file_leaves_open(file):
    table = file("Transformer;Date;H2;CO\nT1;1/2/24;1;1.250\nT2;1/2/24;9;9\nT1;3/4/24;2;3")
    first, _ = verdict(table, "--transformer", "t1", "--dates", "month-first", "--decimal", "comma")["samples"]
    assert (first["date"], first["ppm"]) == ("2024-01-02", {"H2": 1, "CO": 1250})


def test_the_example_with_its_rate_reasons_and_plot(tmp_path):
    found = verdict(EXAMPLES / "gas.csv", "--plot", tmp_path / "gas.html")
    assert (found["verdict"], found["condition"]) == ("thermal fault above 700 °C", 2)
    assert found["samples"][-1]["ppm_per_day"]["C2H4"] == pytest.approx((600 - 215) / 70)
    assert [each["verdict"] for each in found["samples"][:2]] == ["normal"] * 2
    assert "zone T3" in diagnose(EXAMPLES / "gas.csv")
    page = (tmp_path / "gas.html").read_text("utf-8")
    assert "zone T3" in page
    assert "<script src" not in page


@pytest.mark.parametrize(
    ("rows", "flags", "fault"),
    [
        (",20,10,5,8,3,900", (), "overheated paper"),
        (",900,3,0,1,1,100", (), "partial discharge"),
        (",20,10,20,3,3,100", (), "normal"),
        (",20,10,20,3,3,100", ("--edition", "2008"), "discharges of low energy"),
        (",900,10,0,5,3,100", ("--free-gas",), "normal"),
        ("2024-01-01,80,10,0,5,3,300\n2024-01-02,88,10,0,5,3,330", (), "normal"),
        ("2024-01-01,20,10,0,5,3,100\n2024-01-08,60,15,12,14,3,100", (), "discharges of high energy (arcing)"),
    ],
)
def test_verdicts(file, rows, flags, fault):
    assert verdict(file(f"Date,H2,CH4,C2H2,C2H4,C2H6,CO\n{rows}"), *flags)["verdict"] == fault


def test_the_drawn_zones_are_those_that_are_judged():
    for zone, corners in CORNERS.items():
        for a, b, c in zip(*(np.roll(corners, shift, 0) for shift in (0, 1, -1)), strict=True):
            inward = (b - a) / np.hypot(*(b - a)) + (c - a) / np.hypot(*(c - a))
            points = [a + sign * 0.1 * inward for sign in (1, -1)]
            assert zone in [duval({"CH4": 100 - x - y, "C2H4": x, "C2H2": y}) for x, y in points]


HZ = np.arange(1, 1001) * 1e3
DB = -40 + 10 * np.sin(HZ / 8e3)


def sweep(row="{hz:.0f},{db:.6f}", head="Frequency (Hz),Magnitude (dB)\n", hz=HZ, db=DB):
    rows = (row.format(hz=f, khz=f / 1e3, db=level, ratio=10 ** (level / 20)) for f, level in zip(hz, db, strict=True))
    return head + "\n".join(rows)


@pytest.mark.parametrize(
    "text",
    [
        sweep(head=""),
        sweep("{hz:.0f} Hz,{db:.6f} dB"),
        sweep("{khz:.1f};12.5;{db:.6f}", "Tap;9\nf [kHz];Phase [°];Gain [dB]\n").replace(".", ","),
        sweep("  {hz:.6e}   {db:.6f}  0", "# Freq (Hz)  Mag (dB)  Phase (deg)\n"),
        sweep("{khz:.0f}\t{db:.6f}", "Frequency\tLevel\nkHz\tdB\n"),
        sweep("{hz:.0f}, {ratio:.9f}", "Frequency, Ratio\n", HZ[::-1], DB[::-1]),
    ],
    ids=range(6),
)
def test_sweeps_as_instruments_write_them(file, text):
    found = read_sweep(file(text))
    assert (found.hz, found.db) == (pytest.approx(HZ), pytest.approx(DB, abs=1e-4))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("H2,CO\n1,2", "no sweep"),
        (sweep() + "\n" + sweep(), "line 1003: the frequency turns back"),
        (sweep() + "\n2000000,oops", "line 1002: the level is 'oops'"),
        (sweep(head="Hz,dB\n500,#DIV/0!\n"), "line 2: the level"),
        (sweep(head="", db=-DB), "unit is unclear"),
        (sweep("{hz:.0f},{db:.1f},-3", "Hz,A (dB),B (dB)\n"), "which column"),
        (sweep("{khz:.0f},{db:.1f}", ""), "name it in the header"),
    ],
    ids=range(7),
)
def test_bad_sweeps_are_refused(file, text, message):
    with pytest.raises(InputError, match=message):
        diagnose(file(sweep(), "reference.csv"), file(text))


def test_two_sweeps(file, tmp_path):
    head = "Tap: {}\nOil temperature: {} C\nHz,dB\n"
    reference = file(sweep(head=head.format(9, 20)), "reference.csv")
    same = verdict(reference, reference)
    assert (same["verdict"], [each["R"] for each in same["bands"].values()]) == ("normal", [10] * 3)
    shifted = np.where(HZ > 1e5, -40 + 10 * np.sin(HZ / 8e3 + np.arccos(0.5)), DB)
    moved = file(sweep(head=head.format("<b>1", 25), db=shifted))
    found = verdict(reference, moved, "--plot", tmp_path / "sweeps.html")
    assert (found["verdict"], found["bands"]["M"]["R"]) == ("obvious deformation", pytest.approx(0.3, abs=0.02))
    assert [each.partition(":")[0] for each in found["cautions"] if "differ" in each] == ["The sweeps differ in tap"]
    assert "9 and &lt;b&gt;1" in (tmp_path / "sweeps.html").read_text("utf-8")
    short = verdict(reference, file(sweep(hz=HZ[:700], db=DB[:700])))
    assert (short["verdict"], short["bands"]["H"]["R"]) == ("refer to an expert", None)


def test_the_end_of_a_day_is_the_start_of_the_next():
    assert parse_date("2024-02-29 24:00", None) == parse_date("29 Feb 2024 24:00", None) == datetime(2024, 3, 1)
