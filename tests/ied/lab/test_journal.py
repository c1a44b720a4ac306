from ied.lab.names import Names
from ied.lab.page.journal import Journal
from ied.lab.station import StatusEvent
from tests.ied.lab.stations import STATIONS, document


def test_only_what_lasts_is_listed_and_a_trip_names_only_its_own_causes():
    station = document(STATIONS["no-busbars"])
    journal = Journal(Names(station), station.diagram())

    def listed(time_s, *events):
        journal.entries.clear()
        journal.follow([StatusEvent(at_s, f"T1{reference}", value) for at_s, reference, value in events], time_s)
        return [(each.time_s, each.text) for each in journal.entries]

    pickup, stream = "PROT/PTOF1.Str.general", "PROT/LSVS1.St.stVal"
    assert listed(1.05, (1.0, pickup, True), (1.0, stream, False)) == []
    assert listed(2, (1.06, pickup, False), (1.5, stream, True)) == []
    assert listed(3.5, (3.0, pickup, True), (3.0, stream, False)) == [(3.0, "Overfrequency (PTOF1): picked up")]
    assert [(at_s, text[-4:]) for at_s, text in listed(6, (5.0, stream, True))] == [(3.0, "lost"), (5.0, "back")]

    alarm = "CTRL/ATCC1.LTCBlkVLo.stVal"
    assert listed(6, (5.1, alarm, True), (5.3, alarm, False)) == []

    standing = "Restrained differential (PDIF1): alarm for a standing differential current"
    assert listed(6, (5.5, "PROT/PDIF1.DifAlm.stVal", True)) == [(5.5, standing)]

    listed(7, (6.0, "PROT/PTTR1.Op.general", True))
    listed(20, (19.0, "PROT/PTRC1.Tr.general", True), (19.0, "PROT/PDIF1.Op.general", True))
    assert journal.tripped == {"T1"} and journal.causes("T1") == ["Restrained differential (PDIF1)"]
    assert listed(30, (29.0, "CTRL/HVXCBR1.Pos.stVal", 2)) == [(29.0, "T1.HV closed")]
    assert not journal.tripped
