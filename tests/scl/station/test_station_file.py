import pytest

from ied.models.errors import InputError
from ied.scl.station import load_station, parse_station
from ied.scl.writer import write_scd
from tests.support import ROOT

TEXT = """frequency_hz = 50  # [not] a "table", 20 °C

[[transformer]]
name = "T1"
rated_mva = 40
vector_group = "YNd11"
impedance_percent = 12
winding = [
    {name = "HV", rated_kv = 110, ct = "300/1"},
    {name = "LV", rated_kv = 20, ct = "1200/1", bus = "B1"},
]
tap_changer = {winding = "HV", positions = 19, neutral = 10, step_percent = 1.25}

[transformer.settings]
"PROT/PTOF1.StrVal" = 51
"""


@pytest.mark.parametrize(
    ("old", "new", "line", "words"),
    [
        ("frequency_hz = 50", "version = 2\nnovelty = 1", 1, "version 2.*upgrade"),
        ("frequency_hz = 50", "```toml\nfrequency_hz = 50", 1, "Markdown fence"),
        ("= 50", "= 55", 1, "50 or 60"),
        ("= 50", '= 60\nsv_profile = "4000x1"', 2, "not for 60 Hz.*4800x1"),
        ('"T1"', '"1T"', 4, "a letter first"),
        ("rated_mva", "rated_mwa", 5, "unknown key rated_mwa; did you mean rated_mva"),
        ("= 40", "= 40,5", 5, "not valid TOML"),
        ("= 40", '= "40 MVA"', 5, "must be a number"),
        ("= 40", "= nan", 5, "finite"),
        ("YNd11", "YNd12", 6, "clock number from 0 to 11"),
        ("YNd11", "YNyn0d11", 6, "3 windings but T1 has 2"),
        ("impedance_percent = 12\n", "", 3, "has no impedance_percent"),
        ("= 110", "= 110000", 9, "at most 1200"),
        ('"300/1"', '"1/300"', 9, "primary over secondary"),
        ('"LV"', '"hv"', 10, "used twice"),
        ('bus = "B1"', "sv = {apid = 1}", 10, "did you mean appid"),
        ('bus = "B1"', 'sv = {mac = "01-0C"}', 10, "not a MAC"),
        ('bus = "B1"', "sv = {currents = [0, 1, 2]}", 10, "count from 1"),
        ('bus = "B1"', "sv = {currents = [9, 10, 11]}", 10, "set size"),
        ('bus = "B1"', "sv = {currents = [5, 6, 7]}", 10, "both Ia of LV and Va of LV"),
        ('bus = "B1"', 'sv = {svid = "T1_HV"}', 10, "same channel"),
        ('"300/1"', '"300/1", bus = "B1"', 10, "110 and 20 kV"),
        ('winding = "HV"', 'winding = "hv"', 12, "did you mean HV"),
        ("neutral = 10", "neutral = 20", 12, "1 to 19"),
        ("= 51", "= 510", 15, "out of range: use 40 to 70 Hz"),
        ("= 51", "= [51, 52]", 15, "setting_groups"),
        ("StrVal", "StrValue", 15, "did you mean StrVal"),
        ("PTOF1", "PTOF", 15, "did you mean PROT/PTOF1"),
        ("StrVal", "Mod", 15, "one of on, blocked"),
        ("PROT/PTOF1.StrVal", "CTRL/LVXCBR1.Pos.ctlModel", 15, "no setting"),
        ("PROT/PTOF1.StrVal", "CTRL/YLTC1.NeutTapPos", 15, "YLTC1"),
        ("= 51", '= 51\n"T1PROT/PTOF1.StrVal" = 52', 16, "already set"),
    ],
)
def test_a_mistake_is_named_with_its_line(old, new, line, words):
    with pytest.raises(InputError, match=words) as caught:
        write_scd(parse_station(TEXT.replace(old, new), "s.toml"))
    assert (caught.value.file, caught.value.line) == ("s.toml", line)


def test_lines_are_found_in_later_tables():
    second = '[[transformer]]\nname = "T2"\nrated_mva = 1\nvector_group = "Dyn5"\nimpedance_percent = 6\n'
    winding = '[[transformer.winding]]\nname = "{}"\nrated_kv = 20\nct = "50/1"\n'
    text = TEXT + second + winding.format("HV") + winding.format("LV") + "[transformer.winding.sv]\nvlan = 5000"
    with pytest.raises(InputError, match="vlan = 5000") as caught:
        parse_station(text)
    assert caught.value.line == text.count("\n") + 1


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"])
def test_encodings_and_line_ends_change_nothing(tmp_path, encoding):
    (tmp_path / "s.toml").write_bytes(TEXT.replace("\n", "\r\n").encode(encoding))
    assert write_scd(load_station(tmp_path / "s.toml")) == write_scd(parse_station(TEXT))


@pytest.mark.parametrize("data", [b"", b"\x89PNG\0\0", b"a = " + b"[" * 5000, b"#" * 2_000_000], ids=len)
def test_other_files_are_refused(tmp_path, data):
    (tmp_path / "s.toml").write_bytes(data)
    with pytest.raises(InputError, match=r"s\.toml"):
        load_station(tmp_path / "s.toml")


@pytest.mark.parametrize(
    ("group", "clock"), [("YNd11", 11), ("dyn5", 5), ("YZN11", 11), ("Dz0", 0), ("YNa", 0), ("YNyn6+d", 6)]
)
def test_vector_groups(group, clock):
    station = parse_station(TEXT.replace("YNd11", group))
    assert [each.clock_number for each in station.transformers[0].connections] == [0, clock]
    assert not station.warnings


@pytest.mark.parametrize("group", ["Yd0", "Yy1", "Dz5"])
def test_an_impossible_clock_number_warns(group):
    (warning,) = parse_station(TEXT.replace("YNd11", group), "s.toml").warnings
    assert warning.startswith(f"s.toml, line 6: in {group}")


def test_the_manuals_example_is_accepted():
    example = (ROOT / "docs/guides/station.md").read_text().split("```toml\n")[1].split("```")[0]
    assert b'smvID="MU01"' in write_scd(parse_station(example))
