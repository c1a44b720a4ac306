"""confRev follows each data set. The files are read with plain XPath, not with the product's reader."""

import os
import re
import subprocess
import sys

import pytest
from lxml import etree

from ied.models.errors import InputError
from ied.scl.station import parse_station
from ied.scl.writer import write_scd
from ied.scl.writer.icd import write_icd
from tests.ied.lab.stations import example, station, tie, transformer
from tests.support import ROOT, shared
from tests.support.wired_relay import station as plain

pytestmark = pytest.mark.slow

COMMANDS, POSITIONS = "BC1CTRL/LLN0.gcbCommands", "SW1CTRL/LLN0.gcbStatus"
TRIP, STATUS, STREAM = "T1PROT/LLN0.gcbTrip", "T1CTRL/LLN0.gcbStatus", "T1_HVMU01/LLN0.MSVCB01"
EVENTS, MEASUREMENTS = "T1PROT/LLN0.brcbStatus", "T1MEAS/LLN0.urcbMeasurements"


def blocks(content):
    """The confRev and FCDA elements of each block of our IEDs, by its reference."""
    found = {}
    for control in etree.fromstring(content).xpath("//*[@manufacturer='transformer-ied']//*[@confRev]"):
        ln = control.getparent()
        device, ied = ln.getparent(), next(ln.iterancestors("{*}IED"))
        domain = device.get("ldName", ied.get("name") + device.get("inst"))
        members = [dict(each.attrib) for each in ln.find(f"{{*}}DataSet[@name='{control.get('datSet')}']")]
        found[f"{domain}/LLN0.{control.get('name')}"] = int(control.get("confRev")), members
    return found


def numbers(content):
    return {reference: number for reference, (number, _) in blocks(content).items()}


def scd(text, earlier=None):
    return write_scd(parse_station(text), earlier and etree.fromstring(earlier))


def changed(before, after):
    old, new = numbers(before), numbers(after)
    return {reference for reference in old.keys() & new.keys() if old[reference] != new[reference]}


def all_ones(content):
    """As the first release wrote it."""
    return re.sub(rb'confRev="\d+"', b'confRev="1"', content)


def couplers(which):
    return shared(f"failing/stations/couplers-{which}.toml").read_text()


def with_key(text, line):
    return text.replace('name = "T1"', f'name = "T1"\n{line}')


@pytest.mark.parametrize("earlier", [None, bytes, all_ones], ids=["afresh", "over ours", "over the first release's"])
def test_exactly_the_blocks_whose_members_moved_get_another_number(earlier):
    before = (earlier or bytes)(scd(couplers("before")))
    after = scd(couplers("after"), earlier and before)
    old, new = blocks(before), blocks(after)
    moved = {reference for reference in old if old[reference][1] != new[reference][1]}
    assert {COMMANDS, POSITIONS, "SW1CTRL/LLN0.brcbStatus"} <= moved < old.keys()
    assert changed(before, after) == moved
    assert scd(couplers("after"), after) == after


def test_another_process_gives_the_same_numbers():
    command = [sys.executable, "-m", "ied", "new", ROOT / "examples/split-bus.toml"]
    for seed in "12":
        written = subprocess.run(command, env=os.environ | {"PYTHONHASHSEED": seed}, capture_output=True, check=True)
        assert written.stdout == scd(example("split-bus"))


def test_every_number_fits_the_int32_of_an_lgos_and_none_is_zero():
    assert all(0 < number < 2**31 for number in numbers(scd(example("seven-transformers"))).values())


def test_switches_whose_prefixes_are_cut_to_the_same_letters_are_told_apart():
    units = [transformer(f"T{n}", "YNd11", (110, ""), (20, f'bus = "B{n}"')) for n in (1, 2)]
    ties = [tie("coupler", "Bus_coupler_no_1", "B1", "B2"), tie("coupler", "Bus_coupler_no_2", "B1", "B2")]
    before, after = scd(station(*units, *ties)), scd(station(*units, *reversed(ties)))
    for reference in (COMMANDS, POSITIONS, "BC2CTRL/LLN0.urcbStatus"):
        assert blocks(before)[reference][1] == blocks(after)[reference][1]
        assert reference in changed(before, after)


def test_a_regulator_that_moves_to_another_winding_is_a_change():
    before, after = (
        scd(station(transformer("T1", "YNyn0d11", (110, ""), (20, lv), (10, tv))))
        for lv, tv in (('bus = "B"', ""), ("", 'bus = "B"'))
    )
    assert blocks(before)[MEASUREMENTS][1] == blocks(after)[MEASUREMENTS][1]
    assert MEASUREMENTS in changed(before, after)


def publisher(name, appid):
    return f"""
        [[transformer.input]]
        gocb_ref = "{name}/LLN0$GO$gcb"
        dat_set = "Out"
        appid = {appid}
        mac = "01-0C-CD-01-01-{appid}"
        members = ["bool", "q"]
        bind = {{"PROT/PTRC1.operate:{appid}" = 1}}
    """


def test_an_lgos_that_supervises_another_block_is_a_change():
    inputs = publisher("A", 20), publisher("B", 21)
    before, after = scd(plain() + "".join(inputs)), scd(plain() + "".join(reversed(inputs)))
    assert blocks(before)[EVENTS][1] == blocks(after)[EVENTS][1]
    assert changed(before, after) == {EVENTS, "T1PROT/LLN0.urcbStatus"}


def test_a_member_of_another_type_is_a_change():
    earlier = scd(plain()).replace(b'bType="Dbpos"', b'bType="INT8"')
    assert changed(earlier, scd(plain(), earlier)) == {STATUS, EVENTS, "T1PROT/LLN0.urcbStatus"}


def test_settings_ratings_addresses_and_descriptions_change_nothing():
    keys = 'settings = {"PROT/PDIF1.LoSet" = 0.4}\ngoose.trip.appid = 0x8100\nsetting_groups = 3'
    before = scd(plain())
    assert numbers(scd(with_key(plain(), keys).replace("300/1", "400/1").replace("= 20", "= 21"))) == numbers(before)
    reworded = re.sub(rb'desc="[^"]*"', b'desc="x"', all_ones(before))
    assert set(numbers(scd(plain(), reworded)).values()) == {1}


@pytest.mark.parametrize("keys", ["", "vt = false", "sv.currents = [-1, -2, -3]", 'sv.svid = "4001"'])
def test_the_data_set_of_9_2le_has_number_one(keys):
    assert numbers(scd(plain(hv=keys), all_ones(scd(plain()))))[STREAM] == 1
    assert numbers(scd(plain(hv=keys)))[STREAM] == 1


def test_each_other_layout_of_a_stream_has_its_own_number():
    shared_by_two = 'vt = false\nsv = {{svid = "MU", currents = {}}}'.format
    layouts = [
        plain(),
        plain(hv="sv.size = 12"),
        plain(hv="sv.currents = [3, 2, 1]"),
        plain(hv=shared_by_two([1, 2, 3]), lv=shared_by_two([5, 6, 7])),
        plain(hv=shared_by_two([5, 6, 7]), lv=shared_by_two([1, 2, 3])),
    ]
    assert len({numbers(scd(text))[STREAM] for text in layouts}) == len(layouts)


def test_a_changed_stream_leaves_its_number_even_for_9_2le_and_says_so():
    earlier, described = all_ones(scd(plain(hv="sv.currents = [3, 2, 1]"))), parse_station(plain())
    number = numbers(write_scd(described, etree.fromstring(earlier)))[STREAM]
    (warning,) = described.warnings
    assert number != 1 and f"stream T1_HV have changed, so its confRev is now {number}" in warning


def test_a_changed_block_never_takes_the_number_that_it_had():
    wanted = numbers(scd(couplers("after")))[COMMANDS]
    earlier = scd(f'conf_rev = {{"{COMMANDS}" = {wanted}}}\n{couplers("before")}')
    assert COMMANDS in changed(earlier, scd(couplers("after"), earlier))


@pytest.mark.parametrize("written", ["", "x", "-1", "4294967296", "9" * 5000], ids=lambda text: text[:12])
def test_an_earlier_number_that_is_none_is_not_kept(written):
    earlier = re.sub(rb'confRev="\d+"', f'confRev="{written}"'.encode(), scd(plain()))
    assert scd(plain(), earlier) == scd(plain())


def test_the_station_file_pins_any_block_and_only_that():
    table = f'conf_rev = {{"{EVENTS}" = 0, "{COMMANDS}" = 4294967295}}\n'
    units = [transformer(f"T{n}", "YNd11", (110, ""), (20, f'bus = "B{n}"')) for n in (1, 2)]
    text = station(*units, tie("coupler", "C", "B1", "B2"))
    pinned = table + with_key(text, "goose = {trip.conf_rev = 7, status.conf_rev = 8}")
    pinned = pinned.replace("rated_kv = 110", "rated_kv = 110, sv.conf_rev = 9", 1)
    pins = {EVENTS: 0, COMMANDS: 2**32 - 1, TRIP: 7, STATUS: 8, STREAM: 9}
    assert numbers(scd(pinned)) == numbers(scd(pinned, scd(text))) == numbers(scd(text)) | pins


def test_a_pin_on_a_changed_data_set_draws_a_warning():
    pin = f'conf_rev = {{"{COMMANDS}" = 3}}\n'
    described = parse_station(pin + couplers("after"))
    assert numbers(write_scd(described, etree.fromstring(scd(pin + couplers("before")))))[COMMANDS] == 3
    (warning,) = described.warnings
    assert f"{COMMANDS} has changed, but its conf_rev is still 3" in warning


@pytest.mark.parametrize(
    ("pin", "words"),
    [
        ('"T1PROT/LLN0.gcbTrp" = 2', "no control block T1PROT/LLN0.gcbTrp.*gcbTrip"),
        (f'"{STATUS}" = 2', "already has conf_rev = 5"),
        (f'"{TRIP}" = -1', "too low"),
        (f'"{TRIP}" = 4294967296', "too high"),
    ],
)
def test_a_wrong_pin_is_refused_at_its_line(pin, words):
    with pytest.raises(InputError, match=f"line 2.*{words}"):
        scd(f"\nconf_rev = {{{pin}}}\n" + with_key(plain(), "goose.status.conf_rev = 5"))


def test_another_makers_publisher_keeps_the_number_that_the_station_file_gives():
    earlier = scd(plain() + publisher("A", 20) + "conf_rev = 7")
    assert numbers(earlier)["A/LLN0.gcb"] == 7
    assert numbers(scd(plain() + publisher("A", 20), earlier))["A/LLN0.gcb"] == 1


@pytest.mark.parametrize("as_template", [True, False])
def test_one_relay_has_the_stations_numbers_but_for_its_spare_supervision(as_template):
    text = example("split-bus")
    whole = blocks(scd(text))
    content = write_icd(parse_station(text), "T2", as_template=as_template)
    for reference, (number, members) in blocks(content).items():
        station_number, station_members = whole[reference.replace("TEMPLATE", "T2")]
        assert (number == station_number) == (members == station_members), reference
    again = write_icd(parse_station(text), "T2", as_template=as_template, earlier=etree.fromstring(all_ones(content)))
    assert again == all_ones(content)
