import csv
from concurrent.futures import ThreadPoolExecutor

import pytest
from open61850 import data, mms
from open61850.mms import rcb

from ied.models.errors import InputError
from ied.scl.reader.document import Document
from tests.support import shared

pytestmark = [pytest.mark.slow, pytest.mark.timed]

COMPARED = ("BOOLEAN", "Enum", "INT8", "INT16", "INT32", "INT8U", "INT16U", "INT32U")


def flatten(value):
    if isinstance(value, data.StructureData | data.ArrayData):
        parts = value.members if isinstance(value, data.StructureData) else value.elements
        return [leaf for part in parts for leaf in flatten(part)]
    return [value]


def check_node(client, device, node):
    for data_object in node.objects:
        constraints = sorted({leaf.fc for leaf in data_object.leaves()} - {"CO"})
        names = [mms.ObjectName(f"{node.name}${fc}${data_object.name}", device.name) for fc in constraints]
        for fc, value in zip(constraints, client.read_many(names) if names else (), strict=True):
            leaves = [leaf for leaf in data_object.leaves() if leaf.fc == fc]
            assert not isinstance(value, mms.DataAccessError), (data_object.reference, fc)
            if all(leaf.btype != "PhyComAddr" for leaf in leaves):
                for leaf, served in zip(leaves, flatten(value), strict=True):
                    if leaf.btype in COMPARED and fc != "SR":  # service tracking is the library's own
                        assert served.value == leaf.value, leaf.reference
    for data_set in node.data_sets:
        assert len(client.get_data_set_members(f"{node.reference}.{data_set.name}")) == len(data_set.members)
    for report in {
        block.data_set: block for block in node.reports if block.data_set and not block.client_address
    }.values():
        name = mms.ObjectName(f"{node.name}${'BR' if report.buffered else 'RP'}${report.name}", device.name)
        rcb.enable(client, name, rcb.RcbSettings(intg_pd_ms=0, purge_buf=True))
        members = 0
        while members < len(report.data_set.members):
            members += len(client.next_report().entries)
        assert members == len(report.data_set.members), name


def models():
    directory = shared("scl")
    with (directory / "index.tsv").open() as index:
        names = [row["file"] for row in csv.DictReader(index, delimiter="\t")]
    for name in names:
        document = Document.load(directory / name)
        for ied in document.served:
            try:
                yield document.model(ied)
            except InputError:
                assert name == "rte_undefined_type.scd"


def test_every_shared_ied_is_served_whole(serve):
    def check(model):
        rig = serve(model)
        client = rig.connect()
        assert sorted(client.get_name_list(mms.OBJECT_CLASS_DOMAIN)) == sorted(device.name for device in model.devices)
        for device in model.devices:
            for node in device.nodes:
                check_node(client, device, node)
        assert rig.server.restarts == 0
        rig.close()

    with ThreadPoolExecutor(3) as pool:
        assert len(list(pool.map(check, models()))) > 15
