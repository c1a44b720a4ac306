import random
import re
import struct
from dataclasses import replace
from datetime import datetime

import comtrade as oracle
import numpy as np
import pytest

from ied.models.errors import InputError
from ied.services.comtrade import AnalogChannel, Record, StatusChannel, read, write
from tests.support import shared

CFG = """Sub,Relay,1999
3,2A,1D
1,Ia,A,Bay,A,0.5,1,0,-32767,32767,300,1,S
2,Ua,A,Bay,kV,2,0,50,-32767,32767,110,0.1,P
1,Trip,,,0
50
1
1000,4
02/03/2020,10:00:00.250000
02/03/2020,10:00:00.252000
ASCII
1
"""
DAT = "1,0,2,10,0\n2,1000,4,20,0\n3,2000,6,30,1\n4,3000,8,40,1\n"


def save(directory, cfg=CFG, dat=DAT, encoding="utf-8"):
    (directory / "r.cfg").write_bytes(cfg.encode(encoding))
    (directory / "r.dat").write_bytes(dat if isinstance(dat, bytes) else dat.encode())
    return directory / "r.cfg"


def ns(text):
    return round(datetime.fromisoformat(text).timestamp() * 1e6) * 1000


def load_with_oracle(path, encoding="latin-1"):
    return oracle.load(str(path), encoding=encoding, use_double_precision=True, ignore_warnings=True)


def test_every_shared_record_agrees_with_python_comtrade(tmp_path):
    paths = [*shared("comtrade").glob("*.cf[gf]"), *shared("records").glob("*.cfg")]
    assert len(paths) >= 17
    for path in paths:
        record = read(path)
        if path.stem == "2000-multirate-cp1251":  # the oracle cannot skip blank lines
            rows = [row for row in path.with_suffix(".dat").read_text().splitlines() if row.strip()]
            path = save(tmp_path, path.read_text("latin-1"), "\n".join(rows), "latin-1")
        expected = load_with_oracle(path)
        for ours, theirs in zip(record.analog, expected.analog, strict=True):
            np.testing.assert_allclose(ours.values, theirs, rtol=1e-9, atol=1e-12, err_msg=path.name)
        for ours, theirs in zip(record.status, expected.status, strict=True):
            np.testing.assert_array_equal(ours.values, theirs, err_msg=path.name)
        if len(expected.cfg.sample_rates) == 1:
            np.testing.assert_allclose(record.times_s, np.array(expected.time) - expected.time[0], atol=1e-9)


@pytest.mark.parametrize("name", ["1991-multirate-gbk", "2000-multirate-cp1251"])
def test_several_rates_and_pauses_follow_the_recorders_own_stamps(name):
    record = read(shared(f"comtrade/{name}.dat"))
    stamps_us = np.loadtxt(shared(f"comtrade/{name}.dat"), delimiter=",", usecols=1)
    assert record.rate_hz is None
    np.testing.assert_allclose(record.times_s, (stamps_us - stamps_us[0]) / 1e6, rtol=2e-3, atol=2e-6)


def test_shared_names_and_dates():
    russian = read(shared("comtrade/1991-ascii-cp1251.cfg"))
    assert (russian.station, russian.start_ns) == ("Осциллограмма", ns("2009-06-13T19:14:31.123215Z"))
    assert read(shared("comtrade/1991-multirate-gbk.cfg")).analog[9].name == "Ua对侧"
    assert read(shared("comtrade/2013-binary-latin1.cfg")).station == "Estação de Medição"
    assert read(shared("comtrade/2013-ascii.cfg")).start_ns == ns("2011-01-12T05:55:30.075011-05:30")
    assert read(shared("comtrade/2013-float32-single.cff")).start_ns % 10**9 == 422969065


@pytest.mark.parametrize(
    ("name", "encoding"),
    [
        *[("Ток ВН", encoding) for encoding in ("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1251")],
        ("IA ВН", "cp1251"),
        ("高压侧A相电流", "gbk"),
        ("Ia低压侧", "gbk"),
        ("Überstrom Süd", "latin-1"),
        ("Öl °C", "latin-1"),
        ("Ia, bay 2", "ascii"),
    ],
)
def test_names_survive(tmp_path, name, encoding):
    assert read(save(tmp_path, CFG.replace("Ia", name), encoding=encoding)).analog[0].name == name


def test_russian_side_letters_joined_to_latin_names(tmp_path):
    names = [f"I{phase}{side}" for side in ("ВН", "НН") for phase in "abc"]
    channels = "".join(f"{n},{name},,,A,0.1,0,0,-32767,32767,300,1,S\n" for n, name in enumerate(names, 1))
    moment = "02/03/2020,10:00:00.250000\n"
    config = f"Sub,Relay,1999\n6,6A,0D\n{channels}50\n1\n4000,1\n{moment * 2}ASCII\n1\n"
    record = read(save(tmp_path, config, "1,0,1,2,3,4,5,6\n", "cp1251"))
    assert [channel.name for channel in record.analog] == names


@pytest.mark.parametrize(
    "change",
    [
        lambda text: text,
        lambda text: text.replace("\n", "\r\n") + "\x1a",
        lambda text: text.replace("\n", "\r"),
        lambda text: text.replace("\n", "\n \n"),
        lambda text: text.replace("\n", ",,\n"),
        lambda text: text.replace(",", " , "),
        lambda text: "\ufeff" + text.lower().rstrip(),
    ],
)
def test_a_file_as_people_save_it(tmp_path, change):
    save(tmp_path, change(CFG), change(DAT)).rename(tmp_path / "R.Cfg")
    record = read(tmp_path / "r.dat")
    current, voltage = record.analog
    assert (current.values.tolist(), voltage.values.tolist()) == ([2, 3, 4, 5], [20, 40, 60, 80])
    assert (current.primary, current.is_primary, voltage.skew_s) == (300, False, pytest.approx(50e-6))
    assert record.status[0].values.tolist() == [False, False, True, True]
    assert (record.rate_hz, record.start_ns) == (1000, ns("2020-03-02T10:00:00.25Z"))


def test_missing_values(tmp_path):
    record = read(save(tmp_path, dat=DAT.replace(",4,20", ",,99999").replace(",2000,", ",,")))
    assert [np.isnan(channel.values).tolist() for channel in record.analog] == [[False, True, False, False]] * 2


@pytest.mark.parametrize("rates", ["2\n1000,2\n100,4", "2\n1000,2\n100,2"])
def test_two_rates_without_stamps(tmp_path, rates):
    record = read(save(tmp_path, CFG.replace("1\n1000,4", rates), re.sub(r",\d000,", ",0,", DAT)))
    np.testing.assert_allclose(record.times_s, [0, 0.001, 0.011, 0.021])


def test_a_cut_file_gives_its_whole_rows(tmp_path, caplog):
    assert read(save(tmp_path, dat=DAT[:-18])).analog[1].values.tolist() == [20, 40]
    assert "4 samples declared and 2 found" in caplog.text


@pytest.mark.parametrize(
    ("cfg", "dat", "message"),
    [
        ("", DAT, "ends before"),
        ("hello\nworld\n", DAT, "line 2: not a COMTRADE"),
        (CFG.replace("0.5", "0,5"), DAT, "line 3: .*decimals with a point"),
        (CFG.replace("3,2A,1D", "2,2A,0D"), DAT, "line 5: .*channel counts"),
        (CFG.replace("3,2A", "3,99999A"), DAT, "limit"),
        (CFG.replace("ASCII", "XML"), DAT, "line 11: the data file type"),
        (CFG.replace("ASCII", "BINARY"), DAT, "not BINARY rows"),
        (CFG.replace("1\n1000,4", "0\n0,4"), DAT.replace("2000", "1000"), "sample 3"),
        (CFG, "", "no samples"),
        (CFG, DAT.replace("20,", "x,"), "line 2: 'x' is not a number"),
        (CFG, DAT.replace("\n", ",7\n"), "line 1: 6 comma-separated values"),
    ],
)
def test_bad_input_names_its_cause(tmp_path, cfg, dat, message):
    with pytest.raises(InputError, match=message):
        read(save(tmp_path, cfg, dat))


def test_missing_files(tmp_path):
    with pytest.raises(InputError, match="no such file"):
        read(tmp_path / "r.cfg")
    save(tmp_path).with_suffix(".dat").unlink()
    with pytest.raises(InputError, match=r"r\.dat is missing"):
        read(tmp_path / "r.cfg")


def test_damage_gives_a_record_or_a_message(tmp_path):
    generator = random.Random(1)
    for _ in range(500):
        texts = [list(CFG), list(DAT)]
        for text in generator.choices(texts, k=2):
            text[generator.randrange(len(text))] = generator.choice(["", ",", "\n", "-", "0", "e99", "я", "\0"])
        try:
            record = read(save(tmp_path, *map("".join, texts)))
        except InputError as error:
            assert error.file
        else:
            assert (np.diff(record.times_s) > 0).all()


@pytest.fixture
def record():
    generator = np.random.default_rng(1)
    counts = generator.integers(-(2**31) + 1, 2**31, (2, 50)).astype(float)
    counts[0, 7] = np.nan
    analog = [
        AnalogChannel("HV.Ia", "A", counts[0] * 0.001, "A", "HV", 300, 1, resolution=0.001),
        AnalogChannel("HV,\nVa", "V", counts[1] * 0.01, resolution=0.01),
    ]
    status = [StatusChannel(f"bit {index}", generator.random(50) > 0.5) for index in range(19)]
    start_ns = ns("2024-02-03T04:05:06Z")
    return Record("Süd, 1", "T1", 50, start_ns, start_ns + 5_000_000, np.arange(50) / 4800, 4800, analog, status)


@pytest.mark.parametrize("form", ["BINARY32", "FLOAT32", "ASCII"])
def test_what_we_write_reads_back(tmp_path, record, form):
    write(record, tmp_path / "a.cfg", form)
    assert sorted(path.name for path in tmp_path.iterdir()) == ["a.cfg", "a.dat"]
    assert b"\r\n03/02/2024,04:05:06.000000\r\n03/02/2024,04:05:06.005000\r\n" in (tmp_path / "a.cfg").read_bytes()
    assert form == "ASCII" or (tmp_path / "a.dat").stat().st_size == 50 * (8 + 2 * 4 + 2 * 2)
    back = read(tmp_path / "a.cfg")
    assert (back.station, back.analog[1].name, back.trigger_ns) == ("Süd 1", "HV Va", record.trigger_ns)
    for ours, original in zip([*back.analog, *back.status], [*record.analog, *record.status], strict=True):
        np.testing.assert_allclose(ours.values * 1.0, original.values * 1.0, rtol=1e-7 * (form == "FLOAT32"))


@pytest.mark.parametrize("form", ["BINARY32", "FLOAT32", "ASCII"])
def test_python_comtrade_reads_what_we_write(tmp_path, record, form):
    write(replace(record, analog=record.analog[1:]), tmp_path / "a.cfg", form)
    theirs = load_with_oracle(tmp_path / "a.cfg", "utf-8")
    np.testing.assert_allclose(theirs.analog[0], record.analog[1].values, rtol=1e-7)
    np.testing.assert_array_equal(theirs.status, [channel.values for channel in record.status])
    np.testing.assert_allclose(theirs.time, record.times_s)


def test_uneven_times_and_large_values_are_kept(tmp_path):
    times_s, values = np.array([0, 0.001, 0.5]), np.array([1.0, -5e9, 3.0]) * 10
    write(Record("", "", 60, 0, 0, times_s, None, [AnalogChannel("U", "V", values, resolution=1)]), tmp_path / "a.cfg")
    back = read(tmp_path / "a.cfg")
    np.testing.assert_allclose(back.times_s, times_s)
    np.testing.assert_allclose(back.analog[0].values, values, atol=50)


def test_an_unwritable_place(tmp_path, record):
    with pytest.raises(InputError, match="cannot be written"):
        write(record, tmp_path / "absent" / "a.cfg")


@pytest.mark.parametrize("separator", [";", "\t"])
def test_data_saved_by_a_spreadsheet(tmp_path, separator):
    dat = DAT.replace(",", separator).replace(f"{separator}6{separator}", f"{separator}6,5{separator}")
    assert read(save(tmp_path, dat=dat)).analog[0].values.tolist() == [2, 3, 4.25, 5]


@pytest.mark.parametrize(("separator", "mark"), [(";", "."), (";", ","), ("\t", "."), ("\t", ",")])
def test_a_mark_for_thousands_is_never_taken_for_decimals(tmp_path, separator, mark):
    dat = DAT.replace(",", separator).replace("20" + separator, f"-1{mark}250{separator}")
    with pytest.raises(InputError, match=f"line 2: .* in '-1{mark}250' may mark thousands or decimals"):
        read(save(tmp_path, dat=dat))
    for plain, volts in ("0{}125", 0.25), ("1000{}125", 2000.25), ("7{}5", 15), ("1{}500E+01", 30):
        record = read(save(tmp_path, dat=dat.replace("40", plain.format(mark))))
        assert record.analog[1].values.tolist() == [20, -2.5, 60, volts]


def test_a_mark_in_the_time_stamps_matters_only_where_they_give_the_time(tmp_path):
    dat = DAT.replace(",", ";").replace("000;", ".000;")
    assert read(save(tmp_path, dat=dat)).times_s.tolist() == [0, 0.001, 0.002, 0.003]
    assert len(read(save(tmp_path, dat=dat.replace("3.000", "1.000.000"))).times_s) == 4
    with pytest.raises(InputError, match=r"line 2: the '\.' in '1\.000'"):
        read(save(tmp_path, CFG.replace("1\n1000,4", "0\n0,4"), dat))


def test_a_wave_with_three_decimals_throughout_is_not_in_doubt(tmp_path):
    dat = "".join(f"{n + 1};{n * 1000};2.500;{value:.3f};0\n" for n, value in enumerate((147.75, 22.5, -3, -22.125)))
    assert read(save(tmp_path, dat=dat)).analog[1].values.tolist() == [295.5, 45, -6, -44.25]


def test_a_full_stop_is_no_decimal_point(tmp_path):
    with pytest.raises(InputError, match="may mark thousands"):
        read(save(tmp_path, dat=DAT.replace(",", ";").replace(";40;", ";1.477;") + "end."))


def test_decimal_commas_do_not_vouch_for_points(tmp_path):
    with pytest.raises(InputError, match=r"line 4: the '\.' in '1\.040'"):
        read(save(tmp_path, dat=DAT.replace(",", ";").replace(";30;", ";30,5;").replace(";40;", ";1.040;")))


@pytest.mark.parametrize("separator", [";", "\t"])
def test_a_spreadsheet_that_gives_every_cell_decimals(tmp_path, separator):
    dat = re.sub(r"\d+", r"\g<0>,00", DAT.replace(",", separator))
    assert read(save(tmp_path, dat=dat)).analog[0].values.tolist() == [2, 3, 4, 5]


@pytest.mark.parametrize("separator", [",", ";", "\t"])
@pytest.mark.parametrize("heading", ["sep=,\n", "2020 Süd, v1.250\n,,\n", "Exported,2020\n\nn,t,Ia,Ua,Trip\n"])
def test_text_above_the_data_is_skipped(tmp_path, caplog, heading, separator):
    dat, first_line = (heading + DAT).replace(",", separator), heading.count("\n") + 1
    assert read(save(tmp_path, dat=dat)).analog[0].values.tolist() == [2, 3, 4, 5]
    assert f"line {first_line}: the samples start here" in caplog.text
    with pytest.raises(InputError, match=f"line {first_line + 3}: 'x' is not a number"):
        read(save(tmp_path, dat=dat.replace("40", "x")))


@pytest.mark.parametrize("stamp", ["0", ""])
def test_a_spoilt_first_row_is_not_a_heading(tmp_path, stamp):
    with pytest.raises(InputError, match="line 1: 'x1' is not a number"):
        read(save(tmp_path, dat=DAT.replace("1,0,", f"x1,{stamp},", 1)))


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize(
    "change",
    [
        lambda text: text.replace("\n", ",,,\r\n"),
        lambda text: text.replace("\n", "\t\n"),
        lambda text: text.replace(" ", "\N{NO-BREAK SPACE}"),
        lambda text: re.sub(r"[^,\n]+", r'"\g<0>"', text),
    ],
)
def test_a_combined_file_as_people_save_it(tmp_path, change, encoding):
    text = f"--- file type: CFG ---\n{CFG}--- file type: HDR ---\nA note\n--- file type: DAT ASCII: 56 ---\n{DAT}"
    (tmp_path / "r.cff").write_bytes(change(text).encode(encoding))
    record = read(tmp_path / "r.cff")
    assert (record.station, record.start_ns) == ("Sub", ns("2020-03-02T10:00:00.25Z"))
    assert (record.analog[0].values.tolist(), record.status[0].values.tolist()) == ([2, 3, 4, 5], [0, 0, 1, 1])


@pytest.mark.parametrize("tail", [b"", b"\r\n", bytes(2000), b"\n--- file type: HDR ---\nA note on the fault\n"])
def test_binary_data_whose_line_ends_were_converted_are_refused(tmp_path, tail):
    cfg = CFG.replace("ASCII", "BINARY").replace("1000,4", "1000,50")
    rows = b"".join(struct.pack("<IIhhH", n + 1, n * 1000, 0, n, 0) for n in range(50))
    content = f"--- file type: CFG ---\n{cfg}--- file type: DAT BINARY: 700 ---\n".encode() + rows + tail
    (tmp_path / "r.cff").write_bytes(content)
    assert read(tmp_path / "r.cff").analog[1].values.tolist() == list(range(0, 100, 2))
    (tmp_path / "r.cff").write_bytes(content.replace(b"\n", b"\r\n"))
    with pytest.raises(InputError, match="saved or copied as text"):
        read(tmp_path / "r.cff")


@pytest.mark.parametrize(("value", "what"), [("", "blank"), ("-1", "negative")])
def test_a_doubtful_status_value_is_warned_of(tmp_path, caplog, value, what):
    assert read(save(tmp_path, dat=DAT.replace("30,1", f"30,{value}"))).status[0].values.tolist() == [0, 0, 0, 1]
    assert f"1 status values are {what}" in caplog.text


def test_fields_that_may_be_left_blank(tmp_path):
    record = read(save(tmp_path, CFG.replace("\n50\n", "\n\n")))
    assert (record.nominal_hz, record.rate_hz, record.start_ns) == (0, 1000, ns("2020-03-02T10:00:00.25Z"))
    record = read(save(tmp_path, re.sub("02/03.*", ",", CFG)))
    assert (record.start_ns, record.analog[0].values.tolist()) == (0, [2, 3, 4, 5])
