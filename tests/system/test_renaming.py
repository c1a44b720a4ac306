"""Nothing depends on the names that `ied new` chose."""

import pytest
from lxml import etree

from tests.support import wait_until
from tests.system.harness import HV, LV, load, three_phase

pytestmark = pytest.mark.slow


def rename_ied_and_device(root):
    for element in root.iter("{*}*"):
        for old, new, keys in ("T1", "Bay7", ["iedName"]), ("PROT", "Relay", ["ldInst", "srcLDInst"]):
            element.attrib.update({key: new for key in keys if element.get(key) == old})
    root.find("{*}IED[@name='T1']").set("name", "Bay7")
    root.find(".//{*}LDevice[@inst='PROT']").set("inst", "Relay")


def name_devices(root):
    for device in root.find("{*}IED[@name='T1']").iter("{*}LDevice"):
        device.set("ldName", f"North_{device.get('inst')}")


def rename_nodes(root):
    for element in root.iter("{*}LN", "{*}LNode", "{*}FCDA", "{*}ExtRef"):
        if element.get("lnClass") in ("PDIF", "PTRC", "PHAR", "LSVS", "RMXU", "YPTR"):
            key = "inst" if element.get("inst") else "lnInst"
            element.attrib.update({"prefix": "X" + element.get("prefix", ""), key: "7" + element.get(key)})


@pytest.mark.parametrize(
    ("rename", "device", "node"),
    [
        (rename_ied_and_device, "Bay7Relay", "{}1"),
        (name_devices, "North_PROT", "{}1"),
        (rename_nodes, "T1PROT", "X{}71"),
    ],
)
def test_a_renamed_ied_trips_and_reports_under_its_new_names(bench, example_scd, rename, device, node):
    tree, scd = etree.parse(example_scd), bench.directory / "renamed.scd"
    rename(tree.getroot())
    tree.write(scd)
    subscriber, source, client = bench.subscriber(), bench.source(), bench.run(scd).connect()
    client.subscribe(f"{device}/LLN0$BR$brcbStatus01")
    source.hold(load())
    client.wait_for(f"{device}/{node.format('PDIF')}.Blk.stVal[ST]", False)
    client.wait_for(f"{device}/{node.format('LSVS')}.St.stVal[ST]")
    assert subscriber.trips() == []
    source.hold({HV: three_phase(1000, 110e3), LV: three_phase(0, 20e3, 30)})
    assert wait_until(subscriber.trips, "the trip")[0].gocb_ref == f"{device}/LLN0$GO$gcbTrip"
    wait_until(lambda: any(value.value for value in client.reported(0)), "the report")
    client.wait_for(f"{device}/{node.format('PTRC')}.Tr.general[ST]")
