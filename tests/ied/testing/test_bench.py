import cmath
import math

import pytest

from ied import Bench, InputError, Lab, Quantities, State
from tests.support.bay import TAPS
from tests.support.wired_relay import TRIP, rated_a, station


def load_then_fault(bench, fault_s=0.1):
    return bench.apply(State("load", 0.25, bench.through_load(2.0)), State("fault", fault_s, bench.internal_fault()))


def test_through_load_follows_the_vector_group_and_a_fault_trips_as_its_record_does(tmp_path):
    with Bench(station(60, "4800x2")) as bench:
        assert bench.through_load()["LV"].current_pu == pytest.approx(-cmath.rect(1, math.radians(30)))
        assert not bench.apply(State("load", 0.3, bench.through_load(3.0))).tripped
        assert bench.read("T1MEAS/LVMMXU1.A.phsA") == pytest.approx(3 * rated_a("LV"), rel=0.01)
        shot = load_then_fault(bench)
        assert 0.001 < shot.trip_s("fault") < 0.03
        assert shot.trip_s() == pytest.approx(0.25 + shot.trip_s("fault"))
        assert bench.wait_for_goose(TRIP).time_s == pytest.approx(0.5 + shot.trip_s(), abs=1e-5)
    bench.save(tmp_path)
    with Bench(tmp_path / "station.scd") as again:
        assert again.play(tmp_path / "record.cfg").trip_s() == pytest.approx(0.5 + shot.trip_s(), abs=1 / 60 / 16)


def test_through_load_is_no_differential_current_at_an_end_tap():
    with Bench(station() + TAPS, settings={"T1CTRL/YLTC1.TapPos": 19}) as bench:
        bench.apply(State("load", 0.3, bench.through_load()))
        assert bench.read("T1MEAS/HVMMXU1.A.phsA") == pytest.approx(rated_a("HV") / (1 - 9 * 0.0125), rel=0.002)
        assert bench.read("T1PROT/PDIF1.DifAClc.phsA") < 0.005


@pytest.mark.parametrize("rig", [Bench, Lab])
def test_a_rig_that_was_never_started_says_so(rig):
    with pytest.raises(RuntimeError, match=f"with {rig.__name__}"):
        rig(station()).run(1)


def test_primary_values_and_frequency_hold_while_waiting_and_a_time_out_shows_the_alarms():
    with Bench(station()) as bench:
        bench.write("T1PROT/PTOF1.StrVal", 50.5)
        fast = {name: Quantities(voltage_v=kv * 1e3 / math.sqrt(3)) for name, kv in (("HV", 110), ("LV", 20))}
        shot = bench.apply(State("fast", 0.01, fast, frequency_hz=50.8))
        with pytest.raises(AssertionError, match="no trip"):
            shot.trip_s()
        bench.wait_for("T1PROT/PTOF1.Str")
        assert bench.wait_for("T1MEAS/HVMMXU1.Hz", lambda hz: abs(hz - 50.8) < 0.02) > 50
        bench.apply(State("lost", 0.2, {"HV": Quantities(current_a=math.nan)}))
        with pytest.raises(
            TimeoutError, match=r"(?s)PDIF1.Op.general .* True within 0.2 s; it is False.*Alarms:.*PDIF1"
        ):
            bench.wait_for("T1PROT/PDIF1.Op", timeout_s=0.2)

        for mistake, words in (
            (lambda: bench.apply(State("a", 1, {"MV": Quantities()})), "no winding MV"),
            (lambda: bench.apply(State("a", 1, {"HV": Quantities(current_a=(1, 2))})), "three for phases"),
            (lambda: State("a", 0), "duration_s"),
            (lambda: bench.internal_fault(phases="AA"), "phases"),
            (lambda: shot.trip_s("slow"), "no state slow"),
            (lambda: bench.wait_for_goose("T1PROT/PTOF1.StrVal"), "no GOOSE data set"),
        ):
            with pytest.raises(InputError, match=words):
                mistake()
        assert bench.internal_fault(4, phases="BC")["HV"].current_pu == pytest.approx((0, -4j, 4j))


@pytest.mark.slow
@pytest.mark.timed
def test_two_live_benches_do_not_hear_each_other():
    with Bench(station(), live=True) as faulty, Bench(station(), live=True) as healthy:
        assert faulty.mms_port != healthy.mms_port
        healthy.apply(State("load", 0.1, healthy.through_load(0.5)))
        faulty.apply(State("fault", 0.1, faulty.internal_fault()))
        published = faulty.wait_for_goose(TRIP, timeout_s=30)
        faulty.wait_for(TRIP, timeout_s=30)
        assert any(each.ref == TRIP and abs(each.time_s - published.time_s) < 1e-5 for each in faulty.events)
        healthy.wait_for("T1MEAS/HVMMXU1.A.phsA", lambda a: abs(a / rated_a("HV") - 0.5) < 0.01, timeout_s=30)
        with pytest.raises(TimeoutError):
            healthy.wait_for_goose(TRIP, timeout_s=0.1)
