from open61850 import data

from tests.services.mms.rig import block, subscribe


def test_a_report_block_that_a_client_gives_another_data_set_gets_another_conf_rev(client):
    before = client.read(block("RP$quick01$ConfRev")).value
    client.write(block("RP$quick01$DatSet"), data.VisibleStringData("RLD/LLN0$Status"))
    assert client.read(block("RP$quick01$ConfRev")).value == before
    client.write(block("RP$quick01$DatSet"), data.VisibleStringData("RLD/LLN0$Whole"))
    subscribe(client, "RP$quick01", general_interrogation=True)
    assert client.next_report().conf_rev == client.read(block("RP$quick01$ConfRev")).value != before
