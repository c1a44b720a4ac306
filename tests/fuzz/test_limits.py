"""Input past the limits of docs/reference/limits.md is refused within little memory and time."""

import os
import struct
import threading
from contextlib import suppress

import pytest

from ied.scl.reader import elements
from tests.fuzz import samples
from tests.fuzz.capped import read_capped
from tests.support import scl_snippets as scl
from tests.support.scl_snippets import element

pytestmark = pytest.mark.slow

LIMITS_MIB = {"scl": 1024, "station": 1, "scenario": 1, "gas": 5, "sweep": 5, "labels": 5, "weights": 1}


def sparse(path, size):
    with path.open("wb") as file:
        file.truncate(size)
    return path


def refusal(tmp_path, reader, content, name="a"):
    (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
    return read_capped(reader, tmp_path / name)


@pytest.mark.parametrize(("reader", "mib"), LIMITS_MIB.items())
def test_a_file_one_byte_too_large(tmp_path, reader, mib):
    assert f"limit of {mib} MiB" in read_capped(reader, sparse(tmp_path / "a", mib * 2**20 + 1))


@pytest.mark.parametrize(
    ("reader", "expected"),
    [*((reader, f"limit of {mib} MiB") for reader, mib in LIMITS_MIB.items()), ("capture", "not a pcap")],
)
def test_a_pipe_that_never_ends(tmp_path, reader, expected):
    def pour():
        with suppress(BrokenPipeError), (tmp_path / "a").open("wb", buffering=0) as pipe:
            while True:
                pipe.write(bytes(2**16))

    os.mkfifo(tmp_path / "a")
    threading.Thread(target=pour, daemon=True).start()
    assert expected in read_capped(reader, tmp_path / "a", LIMITS_MIB.get(reader, 0) + 100)


def typed(attributes, types="", body="", nodes=1, ln0=""):
    """An IED whose nodes have one data object X."""
    types += element("LNodeType", element("DO", name="X", type="X"), id="GGIO") + element("DOType", attributes, id="X")
    return scl.scl(scl.ied(scl.device("".join(scl.ln("GGIO", body, inst) for inst in range(nodes)), ln0)), types)


def array(count, fc="ST", name="v", body="", **more):
    return element("DA", body, **{"name": name, "fc": fc, "bType": "INT32", "count": count, **more})


def doubling(levels):
    """Each type holds the next twice."""
    twice = [[element("BDA", name=name, bType="Struct", type=f"T{n + 1}") for name in "ab"] for n in range(levels)]
    types = "".join(element("DAType", "".join(pair), id=f"T{n}") for n, pair in enumerate(twice))
    return types + element("DAType", element("BDA", name="v", bType="INT32"), id=f"T{levels}")


LAUGHS = '<!ENTITY e0 "ha">' + "".join(f'<!ENTITY e{n + 1} "{f"&e{n};" * 10}">' for n in range(12))
STRUCT = {"bType": "Struct", "type": "T0"}
LOOP = element("DAType", element("BDA", name="v", **STRUCT), id="T0")
NAMES = element("EnumType", "".join(element("EnumVal", f"n{n}", ord=n) for n in range(30_000)), id="E")
FOR_ALL = element("DOI", element("DAI", "<Val>1</Val>" * 1000, name="v"), name="X")
TOO_MANY = "more than 1000000 data objects"
HOSTILE_SCL = {
    "entities in text": (f"<!DOCTYPE SCL [{LAUGHS}]><SCL>&e12;</SCL>", "entities"),
    "entities in an attribute": (f'<!DOCTYPE SCL [{LAUGHS}]><SCL a="&e12;"/>'.encode("utf-16"), "entities"),
    "an external entity": ('<!DOCTYPE SCL [<!ENTITY e SYSTEM "a">]><SCL>&e;</SCL>', "entities"),
    "deep elements": ("<SCL>" + "<Bay>" * 10**5 + "</Bay>" * 10**5 + "</SCL>", "nested more than 256"),
    "fairly deep elements": ("<SCL>" + "<Bay>" * 1500 + "</Bay>" * 1500 + "</SCL>", "nested more than 256"),
    "a type in itself": (typed(array(0, **STRUCT), LOOP), "contains itself"),
    "doubling types": (typed(array(0, **STRUCT), doubling(200)), "nested more than 16"),
    "doubling types in an array": (typed(array(10_000, **STRUCT), doubling(12)), TOO_MANY),
    "a huge array": (typed(array(10**18)), "more than 10000 elements"),
    "many large nodes": (typed(array(10_000), nodes=1000), TOO_MANY),
    "many setting groups": (typed(array(10_000, "SG"), ln0='<SettingControl numOfSGs="255"/>'), TOO_MANY),
    "many values for every element": (typed(array(10_000), body=FOR_ALL), TOO_MANY),
    "a huge enumeration": (typed(array(10_000, bType="Enum", type="E"), NAMES), TOO_MANY),
    "one array in a data set often": (typed(array(10_000), ln0=scl.data_set(*["GGIO0 X"] * 5000)), TOO_MANY),
    "a long name": (typed(array(10_000, name="v" * 10**6)), "more than 500 characters"),
}


@pytest.mark.parametrize("case", HOSTILE_SCL)
def test_small_scl_that_would_grow_large(tmp_path, case):
    content, expected = HOSTILE_SCL[case]
    assert expected in refusal(tmp_path, "scl", content)


def test_scl_of_nothing_but_tags(tmp_path):
    assert "40000000 tags" in refusal(tmp_path, "scl", b"<" * (elements.MAX_TAGS + 1))


def test_a_tools_large_private_section_is_no_obstacle(tmp_path):
    private = element("Private", "QUJD" * 3_000_000, type="tool")
    assert refusal(tmp_path, "scl", scl.scl(private + scl.ied(scl.device()))) == "accepted"


HOSTILE_TOML = {
    "brackets": ("a = " + "[" * 10**5 + "]" * 10**5, "nested too deeply"),
    "braces": ("a = " + "{a = " * 10**5 + "1" + "}" * 10**5, "nested too deeply"),
    "a long list deep down": ("a = " + "[" * 200 + "1," * 10**5 + "]" * 200, "nested too deeply"),
    "a dotted key": ("a" + ".a" * 400_000 + " = 1", "nested too deeply"),
    "a quoted heading": ("[a" + " . 'a'.\"a\"" * 90_000 + "]", "nested too deeply"),
    "a long number": ("version = 0x" + "F" * 10**5, "more than 100 digits"),
}


@pytest.mark.parametrize("reader", ["station", "scenario"])
@pytest.mark.parametrize("case", HOSTILE_TOML)
def test_toml(tmp_path, reader, case):
    content, expected = HOSTILE_TOML[case]
    assert expected in refusal(tmp_path, reader, content)


@pytest.mark.parametrize("duration", ["1e300", '"999999999d"', "inf"])
def test_a_scenario_without_end(tmp_path, duration):
    assert "line 2: duration" in refusal(tmp_path, "scenario", f"version = 1\nduration = {duration}")


def test_deep_json_and_wide_tables(tmp_path):
    assert "JSON" in refusal(tmp_path, "weights", "[" * 10**6)
    assert "1000 columns" in refusal(tmp_path, "gas", "H2,CH4\n" + "1," * 10**5)
    assert "quotation marks" in refusal(tmp_path, "labels", 'record,station,event_s,expect\n"' + "a" * 10**6)


def config(counts="1,1A,0D", channels="1,I,,,A,1,0,0,-9,9,1,1,P\n", rates="1\n4000,2", form="ASCII"):
    return f"S,D,1999\n{counts}\n{channels}50\n{rates}\n" + "01/01/2024,00:00:00.0\n" * 2 + f"{form}\n1\n"


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (config(counts="999999999,999999999A,0D"), "the limit is 10000"),
        (config(rates="1e18\n4000,2"), "must be a number"),
        (config(rates="1\n1e-300,2"), "expected a sample rate"),
        (config(rates="1\n4000,1e300"), "expected a sample rate"),
        (config(rates="1\n4000,9999999999"), "accepted"),  # as a file that was cut short
    ],
    ids=["channels", "rates", "a tiny rate", "samples", "fewer samples"],
)
def test_what_a_record_only_declares(tmp_path, text, expected):
    (tmp_path / "a.dat").write_text("1,0,1\n2,250,2\n")
    assert expected in refusal(tmp_path, "comtrade", text, "a.cfg")


def test_records_that_would_unpack_to_gigabytes(tmp_path):
    sparse(tmp_path / "a.dat", 70 * 2**20)
    bits = config("10000,0A,10000D", "1,S,,,0\n" * 10_000, form="BINARY")
    assert "limit for these channels is 50000;" in refusal(tmp_path, "comtrade", bits, "a.cfg")
    (tmp_path / "a.dat").write_bytes(b"\n" * 20_000_001)
    assert "limit for these channels is 20000000;" in refusal(tmp_path, "comtrade", config(), "a.cfg")
    (tmp_path / "a.dat").write_bytes(b"1," * 20_000_000 + b"\n")
    assert "20000001 comma-separated values" in refusal(tmp_path, "comtrade", config(), "a.cfg")


def test_large_or_endless_parts_of_a_record(tmp_path):
    sparse(tmp_path / "a.dat", 512 * 2**20 + 1)
    assert "limit of 512 MiB" in refusal(tmp_path, "comtrade", config(), "a.cfg")
    assert "limit of 4 MiB" in read_capped("comtrade", sparse(tmp_path / "a.cfg", 4 * 2**20 + 1))
    long = samples.combined({"a.cfg": b"\n" * 5 * 2**20, "a.dat": b""})["a.cff"]
    assert "limit of 4 MiB" in refusal(tmp_path, "comtrade", long, "a.cff")
    assert "then a DAT section" in refusal(tmp_path, "comtrade", "--- file type: INF ---\n" * 200_000, "a.cff")
    os.mkfifo(tmp_path / "b.cfg")
    assert "not a file" in read_capped("comtrade", tmp_path / "b.cfg")


def test_captures_that_declare_huge_frames(tmp_path):
    assert "damaged" in refusal(tmp_path, "capture", samples.pcap([]) + struct.pack("<4I", 0, 0, 2**32 - 1, 60))
    assert "damaged" in refusal(tmp_path, "capture", samples.pcapng([]) + struct.pack("<3I", 6, 2**32 - 4, 0))
