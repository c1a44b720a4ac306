"""What `ied new` replaces, and what it carries over from the file that it replaces."""

import shutil

import pytest
from lxml import etree

from ied.cli.new import new
from ied.models.errors import InputError
from tests.ied.cli.test_into import SEL, SIEMENS, STATIONS, vendor
from tests.scl.writer.test_conf_rev import TRIP, all_ones, blocks, changed, numbers, with_key
from tests.support import shared

DISTANCE = 'functions = ["distance"]'


@pytest.fixture
def station(tmp_path):
    (tmp_path / "station.toml").write_text(STATIONS[SIEMENS])
    return tmp_path / "station.toml"


@pytest.fixture
def theirs(tmp_path):
    return shutil.copyfile(vendor(SIEMENS), tmp_path / "vendor.scd")


def assert_refused(station, output, **options):
    before = output.read_bytes()
    with pytest.raises(InputError, match=r"did not write this file.*--force"):
        new(station, output, **options)
    assert output.read_bytes() == before


def test_a_forgotten_into_loses_nothing_before_or_after_a_merge(station, theirs):
    assert_refused(station, theirs)
    new(station, theirs, into=theirs)
    assert b'<IED name="T1"' in theirs.read_bytes()
    assert_refused(station, theirs)
    new(station, theirs, force=True)
    assert b"SIEMENS" not in theirs.read_bytes()


@pytest.mark.parametrize("name", ["notes.scd", "notes.icd", "notes.iid"])
def test_a_file_that_is_not_scl_is_kept(station, tmp_path, name):
    (tmp_path / name).write_text("toolID transformer-ied 0.1.0")
    assert_refused(station, tmp_path / name)


def test_the_station_file_is_kept_even_by_force(station):
    with pytest.raises(InputError, match="reads this file"):
        new(station, station, force=True)
    assert station.read_text() == STATIONS[SIEMENS]


def test_our_file_is_no_longer_ours_once_another_makers_ied_has_joined(station, tmp_path):
    new(station, output := tmp_path / "s.scd")
    joined = b'<IED name="X" manufacturer="Other"/><DataTypeTemplates>'
    output.write_bytes(output.read_bytes().replace(b"<DataTypeTemplates>", joined))
    assert_refused(station, output)


def test_into_keeps_what_its_source_does_not_hold(station, theirs, tmp_path):
    output = tmp_path / "lab.scd"
    assert_refused(station, shutil.copyfile(theirs, output), into=theirs)

    (other := tmp_path / "other.toml").write_text(STATIONS[SEL])
    new(other, output, into=vendor(SEL), force=True)
    assert_refused(station, output, into=theirs)

    new(station, output, into=theirs, force=True)
    root = etree.parse(output)
    next(root.iter("{*}ExtRef")).set("iedName", "T1")
    root.write(output)
    assert_refused(station, output, into=theirs)


@pytest.mark.parametrize(("name", "merges"), [("a.scd", False), ("a.scd", True), ("a.iid", False)])
def test_writing_again_renumbers_only_what_changed(station, theirs, tmp_path, name, merges):
    output, options = tmp_path / name, {"into": theirs} if merges else {}
    new(station, output, **options)
    ours_from = output.read_bytes().index(b'<IED name="T1"')
    earlier = output.read_bytes()[:ours_from] + all_ones(output.read_bytes()[ours_from:])
    output.write_bytes(earlier)
    new(station, output, **options)
    assert output.read_bytes() == earlier

    station.write_text(with_key(STATIONS[SIEMENS], DISTANCE))
    theirs.write_bytes(theirs.read_bytes() + b"<!-- a later export -->")
    new(station, output, **options)
    assert changed(earlier, output.read_bytes()) == {TRIP, "T1PROT/LLN0.brcbStatus", "T1PROT/LLN0.urcbStatus"}


def test_the_first_releases_file_is_ours_and_keeps_the_numbers_of_unchanged_blocks(tmp_path):
    released = shared("released/4d42096/station.scd")
    output = shutil.copyfile(released, tmp_path / "station.scd")
    new(released.with_suffix(".toml"), output)
    old, now = blocks(released.read_bytes()), blocks(output.read_bytes())
    assert numbers(output.read_bytes())[TRIP] == 1
    for reference, (number, members) in now.items():
        assert (number == 1) == (members == old[reference][1]), reference
