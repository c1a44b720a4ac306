from dataclasses import astuple, replace

from ied.research.scoring.bounds import share
from ied.research.scoring.card import Outcome, scores
from ied.research.scoring.plot import write_plot
from ied.research.scoring.table import lines
from ied.services.html_page import page_output


def outcome(kind, must_trip, trip_s, name="case"):
    return Outcome("m", name, kind, must_trip, 0.1, trip_s, trip_s and "PDIF1")


def test_early_trips_are_false_and_only_correct_ones_are_timed():
    faults = [outcome("fault", True, trip_s) for trip_s in (0.104, 0.130, 0.106, 0.099, None)]
    (score,) = scores([*faults, outcome("inrush", False, None), outcome("inrush", False, 0.5)])
    kinds = {kind: astuple(tally)[:5] for kind, tally in score.kinds.items()}
    assert kinds == {"fault": (5, 1, 1, 6.0, 30.0), "inrush": (2, 1, 0, None, None)}
    assert astuple(score.total)[:5] == (7, 2, 1, 6.0, 30.0)


def test_dependability_and_security_stand_apart():
    faults = [outcome("fault", True, 0.1 + ms / 1000) for ms in range(1, 102)]
    (score,) = scores([*faults, outcome("fault", True, None), outcome("inrush", False, 0.5)])
    total = score.total
    assert (total.misses, total.late, total.p95_ms) == (1, 1, 96.0)
    assert astuple(total.dependability)[:2] == (100, 102)
    assert astuple(total.security)[:2] == (0, 1)


def test_a_case_that_was_not_judged_is_not_secure():
    quiet = outcome("inrush", False, None)
    (score,) = scores([replace(quiet, not_applicable="no voltages")])
    assert score.total.security is None
    assert next(line for line in lines([score]) if "all" in line).split()[-4:] == ["n/a", "n/a", "-", "-"]
    (score,) = scores([replace(quiet, failed=True), quiet])
    assert score.total.security.share == 0.5


def test_confusion_counts_each_response():
    quiet = outcome("inrush", False, None)
    others = [replace(quiet, started=True)] * 2 + [replace(quiet, started=True, abstained=True)] * 3
    (score,) = scores([quiet, *others, *[outcome("inrush", False, 0.2)] * 4])
    counts = {"no pickup": 1, "restrain": 2, "abstain": 3, "trip": 4, "error": 0, "not applicable": 0}
    assert score.confusion == {"inrush": counts}


def test_bounds_are_wilsons_for_one_transformer():
    """Newcombe, Statistics in Medicine 17 (1998), table II."""
    assert astuple(share([(81, 263)]))[3:] == (0.2553, 0.3662)
    assert astuple(share([(0, 20)]))[3:] == (0.0, 0.1611)


def test_bounds_widen_when_errors_go_with_the_transformer():
    """Ten draws from two bad and eight good ones hold five bad or more 3.3 % of the time, and six 0.6 %."""
    assert astuple(share([(0, 50)] * 2 + [(50, 50)] * 8))[2:] == (0.8, 0.5, 1.0)
    assert share([(40, 50)] * 10).low > 0.75


def test_the_table_names_false_trips_before_misses():
    text = list(lines(scores([*[outcome("fault", True, None)] * 12, outcome("inrush", False, 0.5, "bad")])))
    assert text[3].split() == ["m", "all", "13", "1", "12", "-", "-"]
    assert text[5] == "  false trip: bad, PDIF1 at 0.5000 s"
    assert "3 more" in text[15]


def test_names_stay_text_in_the_page(tmp_path):
    markup, page = "<b id=mine>", tmp_path / "card.html"
    write_plot(scores([outcome(markup, True, 0.11, markup)]), markup, page_output(page, "ied score"))
    assert markup not in page.read_text()
    assert "<td>&lt;b id=mine&gt;</td><td>1</td><td>0</td><td>0</td><td>10.0</td>" in page.read_text()


def test_the_shares_in_time_count_misses_and_false_trips_against_a_method():
    faults = [outcome("fault", True, trip_s) for trip_s in (0.110, 0.130, 0.131, 0.160, 0.190, 0.25, 0.05, None)]
    card = scores([*faults, outcome("inrush", False, None)])
    assert card[0].total.within_ms == {30: 2 / 8, 60: 4 / 8}
    assert card[0].kinds["inrush"].within_ms is None
    assert ["m", "fault", "8", "25.0", "50.0", "62.5"] in [line.split() for line in lines(card)]
