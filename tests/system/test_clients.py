"""What an operator's MMS client can do with an IED that is fed live samples."""

import pytest
from open61850 import data, mms

from tests.support import wait_until
from tests.system.harness import Loopback, load, open_bench

START_HZ = "T1PROT/PTOF1.StrVal.setMag.f[SP]"
POSITION = "T1CTRL/YLTC1.TapPos.valWTr.posVal[ST]"
LOWER, HIGHER = data.BitStringData(b"\x40", 6), data.BitStringData(b"\x80", 6)
ACCESS_DENIED, TYPE_INCONSISTENT, VALUE_INVALID = 3, 7, 11
QUICK_TAPS = ["T1CTRL/YLTC1.OpTmms=100", "T1CTRL/ATCC1.CtlDlTmms=300"]


@pytest.fixture(scope="module")
def loaded(tmp_path_factory, example_scd):
    """One IED at half load, for the tests that leave it as they found it."""
    with open_bench(Loopback(), tmp_path_factory.mktemp("loaded")) as bench:
        running = bench.run(example_scd)
        client = running.connect()
        bench.source().hold(load())
        client.wait_for("T1PROT/PDIF1.Blk.stVal[ST]", False)
        client.close()  # the server has only so many places
        yield running
        running.stop()


@pytest.fixture
def client(loaded):
    made = loaded.connect()
    yield made
    made.close()


def test_every_node_and_data_set_that_browsing_finds_can_be_read(client):
    devices = client.mms.get_name_list(mms.OBJECT_CLASS_DOMAIN)
    assert sorted(devices) == ["T1CTRL", "T1MEAS", "T1PROT"]
    nodes, sets = set(), {}
    for device in devices:
        for name in client.mms.get_name_list(mms.OBJECT_CLASS_NAMED_VARIABLE, device):
            if name.count("$") == 1 and not name.endswith("$CO"):
                assert client.mms.read(mms.ObjectName(name, device)).members
                nodes.add(f"{device}/{name.partition('$')[0]}")
        for name in client.mms.get_name_list(mms.OBJECT_CLASS_NAMED_VARIABLE_LIST, device):
            members = sets[f"{device}/{name}"] = client.mms.get_data_set_members(mms.ObjectName(name, device))
            assert not any(isinstance(each, mms.DataAccessError) for each in client.mms.read_many(members))
    assert nodes >= {"T1PROT/PDIF1", "T1PROT/PTRC1", "T1PROT/PTTR1", "T1MEAS/LVMMXU1", "T1CTRL/ATCC1", "T1CTRL/YLTC1"}
    assert sets.keys() >= {"T1PROT/LLN0$dsStatus", "T1MEAS/LLN0$dsMeasurements", "T1CTRL/LLN0$dsTap"}
    assert sets["T1PROT/LLN0$dsStatus"][0] == mms.ObjectName("PTRC1$ST$Tr$general", "T1PROT")


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("HVMMXU1.A.phsA.cVal", 104.97),
        ("LVMMXU1.A.phsC.cVal", 577.35),
        ("LVMMXU1.PPV.phsAB.cVal", 20e3),
        ("HVMMXU1.TotW", 20e6),
        ("LVMMXU1.TotW", -20e6),
        ("HVMMXU1.Hz", 50),
    ],
)
def test_measurements_are_primary_values(client, name, value):
    client.wait_for(f"T1MEAS/{name}.mag.f[MX]", pytest.approx(value, rel=0.002))


def test_fifteen_more_clients_each_have_their_own_report_instance(loaded):
    blocks = [f"T1CTRL/LLN0$BR$brcbTap{number:02}" for number in range(2, 17)]
    clients = [loaded.connect() for _ in blocks]
    for each, block in zip(clients, blocks, strict=True):
        each.subscribe(block, purge_buf=True)
    with pytest.raises(mms.MmsError):
        clients[0].subscribe(blocks[1])
    members = [each.item for each in clients[0].mms.get_data_set_members("T1CTRL/LLN0.dsTap")]
    auto, state = members.index("ATCC1$ST$Auto"), 2  # stVal follows origin and ctlNum
    for value in (False, True):
        clients[0].operate("T1CTRL/ATCC1.Auto", value)
    for each, block in zip(clients, blocks, strict=True):
        wait_until(lambda each=each: len(each.reported(auto)) >= 2, "both changes")
        assert [value.members[state].value for value in each.reported(auto)] == [False, True]
        assert {report.rpt_id for report in each.reports()} == {block}
        each.close()


@pytest.mark.parametrize(
    ("reference", "value", "code"),
    [
        (START_HZ, data.FloatData(500.0), VALUE_INVALID),
        (START_HZ, data.FloatData(float("nan")), VALUE_INVALID),
        (START_HZ, data.BoolData(True), TYPE_INCONSISTENT),
        ("T1PROT/PTOF1.OpDlTmms.setVal[SP]", data.IntData(-1), VALUE_INVALID),
        ("T1CTRL/YLTC1.NumTapPos.setVal[SP]", data.IntData(21), ACCESS_DENIED),
        ("T1PROT/PTRC1.Tr.general[ST]", data.BoolData(True), ACCESS_DENIED),
    ],
)
def test_a_bad_write_is_refused_and_changes_nothing(client, reference, value, code):
    before = client.read(reference)
    with pytest.raises(mms.DataAccessError) as caught:
        client.mms.write(reference, value)
    assert (caught.value.code, client.read(reference)) == (code, before)


@pytest.mark.slow
def test_a_written_setting_takes_effect_and_outlasts_a_restart(bench, example_scd):
    subscriber, state = bench.subscriber(), bench.directory / "state"
    running = bench.run(example_scd, "--state", state)
    client = running.connect()
    bench.source().hold(load(hz=51))
    client.wait_for("T1MEAS/HVMMXU1.Hz.mag.f[MX]", pytest.approx(51, abs=0.002))
    assert client.read("T1PROT/PTOF1.Str.general[ST]") is False
    client.mms.write(START_HZ, data.FloatData(50.5))
    client.wait_for("T1PROT/PTOF1.Op.general[ST]")
    wait_until(subscriber.trips, "the trip")
    running.stop()
    assert bench.run(example_scd, "--state", state).connect().read(START_HZ) == 50.5


def test_taps_follow_the_operator_and_then_the_voltage(loopback_bench, example_scd):
    client, source = loopback_bench.run(example_scd, settings=QUICK_TAPS).connect(), loopback_bench.source()
    client.operate("T1CTRL/ATCC1.Auto", False)
    source.hold(load(voltage_pu=0.97))
    client.wait_for("T1CTRL/ATCC1.CtlV.mag.f[MX]", pytest.approx(19_400, rel=0.002))
    for node, step, position in ("YLTC1", HIGHER, 11), ("ATCC1", LOWER, 10), ("YLTC1", LOWER, 9):
        client.operate(f"T1CTRL/{node}.TapChg", step)
        client.wait_for(POSITION, position)
    client.wait_for("T1CTRL/YLTC1.OpCnt.stVal[ST]", 3)

    client.operate("T1CTRL/ATCC1.Auto", True)
    wait_until(lambda: client.read(POSITION) >= 11, "a low voltage to be raised")
    source.hold(load(voltage_pu=1.03))
    wait_until(lambda: client.read(POSITION) <= 10, "a high voltage to be lowered")


@pytest.mark.slow
def test_an_overload_heats_to_the_standards_steady_state_and_trips(bench, example_scd):
    quick = ["T1PROT/PTTR1.ConsTms=1", "T1PROT/PTTR1.WndConsTms=1", "T1PROT/PTTR1.HPFact=1", "T1PROT/PTTR1.WndFact=0.5"]
    subscriber, source = bench.subscriber(), bench.source()
    client = bench.run(example_scd, settings=quick).connect()
    source.hold(load(1.0))
    client.wait_for("T1PROT/PTTR1.Tmp.mag.f[MX]", pytest.approx(20 + 52 + 26, rel=0.02))
    assert subscriber.trips() == []
    source.hold(load(1.5))
    oil = 20 + 52 * ((1 + 6 * 1.5**2) / 7) ** 0.8
    client.wait_for("T1PROT/PTTR1.Tmp.mag.f[MX]", pytest.approx(oil + 26 * 1.5**1.3, rel=0.02))
    client.wait_for("T1PROT/PTTR1.Op.general[ST]")
    wait_until(subscriber.trips, "the trip")
