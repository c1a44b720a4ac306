from ied.scoring.card import Outcome, Tally, scores
from ied.scoring.plot import write_plot
from ied.scoring.table import lines


def outcome(kind, must_trip, trip_s, name="case"):
    return Outcome("m", name, kind, must_trip, 0.1, trip_s, trip_s and "PDIF1")


def test_early_trips_are_false_and_only_correct_ones_are_timed():
    faults = [outcome("fault", True, trip_s) for trip_s in (0.104, 0.130, 0.106, 0.099, None)]
    (score,) = scores([*faults, outcome("inrush", False, None), outcome("inrush", False, 0.5)])
    assert score.kinds == {"fault": Tally(5, 1, 1, 6.0, 30.0), "inrush": Tally(2, 1, 0, None, None)}
    assert score.total == Tally(7, 2, 1, 6.0, 30.0)


def test_the_table_names_false_trips_before_misses():
    text = list(lines(scores([*[outcome("fault", True, None)] * 12, outcome("inrush", False, 0.5, "bad")])))
    assert text[3].split() == ["m", "all", "13", "1", "12", "-", "-"]
    assert text[5] == "  false trip: bad, PDIF1 at 0.5000 s"
    assert "3 more" in text[-1]


def test_names_stay_text_in_the_page(tmp_path):
    markup, page = "<b id=mine>", tmp_path / "card.html"
    write_plot(scores([outcome(markup, True, 0.11, markup)]), markup, page)
    assert markup not in page.read_text()
    assert "<td>&lt;b id=mine&gt;</td><td>1</td><td>0</td><td>0</td><td>10.0</td>" in page.read_text()
