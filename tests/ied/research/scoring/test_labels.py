import pytest

from ied.models.errors import InputError
from ied.models.files.table import MAX_BYTES
from ied.research.scoring.labels import read_labels

HEADER = "record\tstation\tmap\tscale\tevent_s\texpect\tkind\n"
ROW = "a.cfg\ts.toml\tHV.I=1,2,3\t-\t0.25\ttrip\tdéfaut\n"


@pytest.fixture
def read(tmp_path):
    (tmp_path / "a.cfg").touch()
    (tmp_path / "s.toml").touch()

    def save_and_read(text, encoding="utf-8"):
        (tmp_path / "cases.tsv").write_bytes(text.encode(encoding))
        return read_labels(tmp_path)

    return save_and_read


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize(
    "text",
    [
        HEADER + ROW,
        ("My records\n\n" + HEADER + "\t\t\n# later\n" + ROW).replace("\n", "\r\n"),
        (HEADER + ROW).replace("\t", ";").replace("0.25", "0,25"),
        HEADER + ROW.replace("0.25", "0.25 s"),
        'Expect,Event (s),Kind,Record,Station,Map\rTRIP, 0.25 ,Défaut,.\\A.CFG,s.toml,"HV.I=1,2,3"',
    ],
)
def test_a_table_as_people_save_it(read, tmp_path, text, encoding):
    (label,) = read(text, encoding)
    assert (label.record, label.maps, label.scales) == (tmp_path / "a.cfg", "HV.I=1,2,3", "")
    assert (label.kind, label.must_trip, label.inception_s) == ("défaut", True, 0.25)


@pytest.mark.parametrize(("typed", "stored"), [("e\u0301", "\xe9"), ("\xe9", "e\u0301")])
def test_accents_stored_apart_name_the_same_kind_and_file(read, tmp_path, typed, stored):
    (tmp_path / f"{stored}.cfg").touch()
    (label,) = read(HEADER + ROW.replace("é", typed).replace("a.cfg", f"{typed}.cfg"))
    assert label.kind == "d\xe9faut"
    assert label.record.samefile(tmp_path / f"{stored}.cfg")


def test_a_stable_case_needs_no_time_or_kind(read):
    (label,) = read(HEADER + "a.cfg\ts.toml\t\t\t\tNo trip")
    assert (label.kind, label.must_trip) == ("no-trip", False)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("expect", "result", "line 1: the header lacks expect"),
        ("kind", "map", "two columns are named map"),
        ("trip", "maybe", "line 2: expect is 'maybe'"),
        ("0.25", "", "line 2: event_s is ''"),
        ("0.25", "nan", "line 2: event_s is 'nan'"),
        ("a.cfg", "b.cfg", "line 2: there is no record 'b.cfg'"),
        ("a.cfg", "b" * 300, "line 2: there is no record"),
        ("\t", ",", "line 2: the row has more cells"),
        ("défaut\n", '"défaut\n' + ROW, "never closed"),
        (ROW, "", "lists no case"),
    ],
)
def test_a_mistake_is_named(read, old, new, message):
    with pytest.raises(InputError, match=message):
        read((HEADER + ROW).replace(old, new))


def test_a_missing_or_huge_table(read, tmp_path):
    with pytest.raises(InputError, match="name a folder that holds"):
        read_labels(tmp_path)
    with pytest.raises(InputError, match="larger than"):
        read(" " * (MAX_BYTES + 1))
