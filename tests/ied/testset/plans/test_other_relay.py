"""Plans against an independent relay whose curve and delay are known, and against its ways of failing."""

import itertools

import numpy as np
import pytest

from ied.models.equipment.measuring_point import MeasuringPoint
from ied.models.equipment.transformer import Winding
from ied.models.equipment.vector_group import Connection
from ied.models.errors import InputError
from ied.scl.reader.document import Document
from ied.testset.injection.states import Quantities
from ied.testset.plans.currents import Path, in_and_out
from tests.ied.testset.plans.other_relay import CURVE, DELAY_S, RESTRAINTS, SCL, STEP_S, OtherRelay, matching, nameplate
from tests.ied.testset.plans.wires import run
from tests.support import shared

DYN5 = {"WHV": (110, 0), "WLV": (20, 5)}
FOUR = {"WHV": (400, 0), "WMV": (110, 6), "WLV": (33, 11), "WTV": (11, 7)}
STABLE = """[[test]]
name = "stable"
state = [{name = "through", duration_s = 0.1, load_pu = 6, expect = "no-operate"}]
"""
TRIPS = """[[test]]
name = "trips"
state = [{name = "fault", duration_s = 0.1, winding.WHV.current_pu = 5, expect = "operate"}]
"""


def search(restraint_pu, keys=""):
    return f"""[[test]]
name = "curve"
[test.search]
restraint_pu = {restraint_pu}
curve = {CURVE}
prefault_s = 0.02
shot_s = 0.06
resolution_percent = 3
{keys if "restraint" in keys else keys + chr(10) + 'restraint = "half-sum"'}
"""


def checks(tests, relay=None, group="Dyn5", extra=""):
    relay = relay or OtherRelay(DYN5)
    return [
        check
        for test in run(SCL, nameplate(group, relay.windings, extra) + tests, relay).tests
        for check in test.checks
    ]


def end(name, rated_v, rated_va, clock, keeps=False):
    return Winding(name, rated_va, MeasuringPoint(rated_v), Connection("y", clock), keeps_zero_sequence=keeps)


def test_the_currents_reach_the_chosen_point_for_every_clock_number_and_restraint():
    for clock, phases, (name, restraint) in itertools.product(range(12), ("ABC", "CA", "B"), RESTRAINTS.items()):
        ends = [end("1", 110e3, 40e6, 0), end("2", 20e3, 10e6, clock)]
        for route in ends, ends[::-1]:
            sent = Path(*route, phases, 0, 40e6).add_to(dict.fromkeys("12", Quantities()), *in_and_out(name, 3, 1, 2))
            matched = np.array(
                [matching(e.clock_number) @ sent[e.name].current_a * np.sqrt(3) * e.rated_v / 40e6 for e in ends]
            )
            assert (restraint(abs(matched)).max(), abs(matched.sum(axis=0)).max()) == pytest.approx((3, 1))


@pytest.mark.parametrize(
    ("keeps", "inflow", "outflow"),
    [
        ((False, False), [2 / 3, -1 / 3, -1 / 3], [1, 0, 0]),
        ((True, True), [1, 0, 0], [1, 0, 0]),
        ((False, True), [2 / 3, -1 / 3, -1 / 3], [2 / 3, -1 / 3, -1 / 3]),
    ],
)
def test_zero_sequence_flows_only_where_the_relay_allows_for_it(keeps, inflow, outflow):
    """YNyn6: the reversed coils turn the outflow round."""
    ends = end("1", 1, np.sqrt(3), 0, keeps[0]), end("2", 1, np.sqrt(3), 6, keeps[1])
    sent = Path(*ends, "A", 0, np.sqrt(3)).add_to(dict.fromkeys("12", Quantities()), 1, 1)
    assert np.array(sent["1"].current_a) == pytest.approx(-np.array(inflow) / inflow[0])
    assert np.array(sent["2"].current_a) == pytest.approx(-np.array(outflow) / inflow[0])
    assert sent["2"].neutral_a == pytest.approx(sum(outflow) / inflow[0])


def test_the_curve_of_four_windings_is_found():
    keys = 'restraint = "mean"\nfed_from = "WTV"\nout_of = "WMV"'
    found = checks(search([0.5, 7], keys), OtherRelay(FOUR, "mean"), "YNyn6d11d7")
    assert [each.verdict for each in found] == ["pass", "pass"]
    assert [each.value for each in found] == pytest.approx([0.3, 2.3], rel=0.015)


def test_an_earth_fault_meets_the_curve_in_its_lesser_phases_first():
    """Their restraint is 5 pu, where the curve has its knee at 1.3 pu."""
    (found,) = checks(search(10, 'phases = "A"'), OtherRelay({"WHV": (110, 0), "WLV": (20, 0)}), "YNyn0")
    assert (found.verdict, found.value) == ("pass", pytest.approx(1.3, rel=0.015))
    assert "less current decides, at a restraint of 5 pu" in found.note


@pytest.mark.parametrize("factor", [0.92, 1.08])
def test_a_wrong_curve_fails_and_is_measured(factor):
    (found,) = checks(search(3), OtherRelay(DYN5, curve=np.multiply(CURVE, [1, factor])))
    assert (found.verdict, found.value) == ("fail", pytest.approx(0.8 * factor, rel=0.02))


def test_a_wrong_vector_group_is_named():
    stable, point = checks(STABLE + search(3), group="Dyn7")
    assert (stable.verdict, point.verdict) == ("fail", "fail")
    assert "vector group" in point.note


def test_operate_and_reset_times_are_judged():
    def timed(name, limits):
        return f"""[[test]]
        name = "{name}"
        state = [
            {{name = "load", duration_s = 0.04, load_pu = 1}},
            {{name = "fault", duration_s = 0.1, winding.WHV.current_pu = 30, expect = "operate", time_s = {limits}}},
            {{name = "clear", duration_s = 0.05, expect = "reset", time_s.max = 0.03}},
        ]
        """

    found = checks(
        timed("a", "{nominal = 0.035, percent = 20}") + timed("b", "{max = 0.029}") + timed("c", "{min = 0.05}")
    )
    assert [each.verdict for each in found] == ["pass", "pass", "fail", "pass", "fail", "pass"]
    assert DELAY_S < found[0].value < DELAY_S + 2 * STEP_S


@pytest.mark.parametrize(
    ("keys", "nominal", "first", "back"),
    [
        ('vary = "WHV.current_pu"\nfrom = 0.27\nto = 0.4\nstep = 0.02', 0.3, 0.31, 0.29),
        # Of one phase's current, two thirds are left without its zero sequence. 1 pu is 524.9 A.
        ('vary = "WHV.current_a"\nphases = "B"\nfrom = 220\nto = 300\nstep = 10', 236, 240, 230),
        # Two currents of 1 pu differ by 0.3 pu at 17.25 degrees from opposition, which is at 30 here.
        ('vary = "WLV.current_deg"\nload_pu = 1\nfrom = 44\nto = 60\nstep = 2', 47.25, 48, 46),
    ],
)
def test_a_ramp_finds_the_steps_either_side_of_the_threshold(keys, nominal, first, back):
    limits = f"pickup = {{nominal = {nominal}, percent = 5}}\ndropoff = {{min = {nominal}}}"
    pickup, dropoff = checks(f'[[test]]\nname = "r"\n[test.ramp]\n{keys}\nstep_s = 0.06\nprefault_s = 0.06\n{limits}')
    assert (pickup.value, pickup.verdict, dropoff.value, dropoff.verdict) == (first, "pass", back, "fail")


class Silent(OtherRelay):
    def publish(self):
        pass


class Deaf(OtherRelay):
    def look(self):
        self.samples = {name: [(0, 0, 0)] * 80 for name in self.samples}
        super().look()


class Dying(OtherRelay):
    """It trips once, and stops as the through current begins."""

    def look(self):
        if self.st_num < 3 or not any(self.samples[b"WLV"][-1]):
            super().look()
        else:
            self.look = lambda: None


class Unheard(OtherRelay):
    """It operates on through current, and those messages are lost."""

    def look(self):
        self.st_num += 2 * any(self.samples[b"WLV"][-1])
        super().look()


class Late(OtherRelay):
    def late_s(self):
        return 0.05


class Revised(OtherRelay):
    def publish(self):
        self.conf_rev = 2
        super().publish()


class Latching(OtherRelay):
    def look(self):
        self.latches = True
        super().look()


@pytest.mark.parametrize(
    ("kind", "words"),
    [
        (Silent, "was not heard on virtual"),
        (Deaf, "operated in no test"),
        (Dying, "was not heard on virtual"),
        (Unheard, "messages were missed"),
        (Late, "too busy"),
        (Revised, "another confRev"),
        (Latching, "has not reset"),
    ],
)
def test_no_trip_does_not_pass_unless_a_trip_would_have_been_seen(kind, words):
    trips, stable = checks(TRIPS + STABLE, kind(DYN5))
    assert (trips.verdict == "pass") == (kind in (Dying, Unheard, Late, Latching))
    assert stable.verdict == "error"
    assert words in stable.note


def test_no_trip_passes_on_a_sound_relay_even_before_its_first_trip():
    assert [each.verdict for each in checks(STABLE + TRIPS)] == ["pass", "pass"]


def test_an_interrupted_run_keeps_its_results_and_does_not_pass():
    class Interrupted(OtherRelay):
        def look(self):
            if any(self.samples[b"WLV"][-1]):
                raise KeyboardInterrupt
            super().look()

    assert [each.verdict for each in checks(TRIPS + STABLE, Interrupted(DYN5))] == ["pass", "error"]


def test_a_vendors_file_gives_the_streams_and_the_goose():
    document, name = Document.load(shared("scl/sel_487e_nr_pcs221s.scd")), "SEL_SEL_487E_5S_001"
    block = next(each for device in document.model(name).devices for each in device.goose)
    leaves, streams = block.data_set.leaves(), ["XAT_242_M1_PhsMeas1", "XAT_242_M1_PhsMeas2"]

    def members(trip):
        booleans = (bytes([0x83, 1, trip and ".Ind61." in each.reference]) for each in leaves)
        return [
            bytes.fromhex("8403030000") if e.btype == "Quality" else b for e, b in zip(leaves, booleans, strict=True)
        ]

    relay = OtherRelay(dict(zip(streams, [(230, 0), (69, 1)], strict=True)), block=block.reference, members=members)
    relay.conf_rev = block.conf_rev
    head = f"""version = 1
    lead_s = 0.02
    watch = "PSVGGIO1.Ind61"
    [transformer]
    rated_mva = 100
    vector_group = "YNd1"
    frequency_hz = 60
    winding = [{{name = "S", rated_kv = 230, svid = "{streams[0]}"}},
               {{name = "T", rated_kv = 69, svid = "{streams[1]}"}}]
    """
    result = run(document, head + search(3), relay, name)
    assert result.passed and result.tests[0].checks[0].value == pytest.approx(0.8, rel=0.015)
    with pytest.raises(InputError, match=r"add a \[transformer\] table"):
        run(document, "version = 1\n" + search(3), relay, name)
    with pytest.raises(InputError, match="publishes no Boolean by GOOSE"):
        run(Document.load(shared("scl/siemens_7ut85_6mu85.scd")), head + search(3), relay, "SIEMENS_7UT85_001")
