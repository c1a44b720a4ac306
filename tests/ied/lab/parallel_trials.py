"""Closed-loop trials of parallel control. Each checks itself and returns what it measured.

The tests run short slices. For the full set, or the trials named: python -m tests.ied.lab.parallel_trials [NAME...]
"""

import logging
import math
import random
import sys

import networkx

from ied.lab.runner import Run
from ied.lab.scenario import load_scenario
from ied.lab.script import Script
from ied.models.control.topology.units import UnitState
from ied.models.data.commands import Refused
from tests.ied.lab.parallel_station import EXAMPLES, HALF_BAND_PU, NOMINAL_V, STEP_PU, ParallelStation

TAKING_TURNS = ("Circulating Current", "VAR Balance", "Power Factor")
METHODS = (*TAKING_TURNS, "Master/Follower", "Negative Reactance")
QUICK = {"CtlDlTmms": 10_000}


def assert_settled(lab):
    assert lab.in_band(), lab.summary()
    assert lab.circulating_a() <= 1.02 * lab.one_step_a(), lab.summary()
    assert not lab.rises("Tr.general")
    assert not any(lab.shown(unit, "ErrPar") for unit in lab.units), lab.summary()


def converge(station, method, taps, stay_s=600, **options):
    with ParallelStation(station, taps, ParTrfMod=method, **options) as lab:
        before_a = lab.circulating_a()
        assert before_a > 3 * lab.one_step_a()
        lab.rest(stay_s)
        assert_settled(lab)
        assert method not in TAKING_TURNS or not lab.overlaps()
        assert not lab.reversals() or method not in (*TAKING_TURNS, "Negative Reactance"), lab.steps
        return f"from {before_a:.0f} A: {lab.summary()}"


def drift(method, swings=6):
    """With set points 1.5 % apart, one unit answers every sag of the source and the other every rise."""
    each = {"T1": {"BndCtr": 20_150}, "T2": {"BndCtr": 19_850}}
    with ParallelStation("parallel", (12, 12), each, ParTrfMod=method, **QUICK) as lab:
        for swing in range(swings):
            lab.source(1.015 if swing % 2 else 0.985)
            lab.wait(90)
        if method == "Independent":
            assert lab.taps[0] - lab.taps[1] >= 4 and lab.shown("T1", "ErrPar"), lab.summary()
        else:
            assert_settled(lab)
        return lab.summary()


def day(method):
    with ParallelStation("split-bus", ParTrfMod=method) as lab:
        outcome = Run(Script(load_scenario(EXAMPLES / "scenarios/day.toml"), lab.names, lab.plant), lab).play()
        assert outcome.passed, outcome.verdicts
        assert not lab.reversals(within_s=600) and not lab.rises("HuntAlm.stVal") and not lab.rises("ErrPar.stVal")
        assert method not in TAKING_TURNS or not lab.overlaps()
        return lab.summary(), [each.found for each in outcome.verdicts]


def graph_groups(lab):
    """Of the units in service, each with the lowest busbar number that it reaches."""
    diagram, closed = lab.plant.diagram, lab.plant.network.closed
    graph = networkx.Graph(switch.nodes for switch in diagram.switches if closed[switch.name])
    groups = {}
    for transformer in diagram.transformers:
        node = transformer.terminals[-1].node
        reached = networkx.node_connected_component(graph, node) if node in graph else ()
        numbers = [number for number, busbar in enumerate(diagram.busbars, 1) if busbar.node in reached]
        if numbers and closed[f"{transformer.name}.HV"]:
            groups[transformer.name] = min(numbers)
    return groups


def assert_grouped(lab):
    groups = graph_groups(lab)
    for unit in lab.units:
        state = UnitState(lab.shown(unit, "ParSt"))
        if unit not in groups:
            assert state in (UnitState.OUT, UnitState.HOMING), (unit, state)
            continue
        shared = list(groups.values()).count(groups[unit]) > 1
        assert state is (UnitState.PARALLEL if shared else UnitState.INDEPENDENT), (unit, state, groups)
        assert [lab.read(f"{node}.BusGrp") for node in lab.names.units[unit].grouping] == [groups[unit]] * 2


def switch_at_random(lab, chance):
    """Any move that the interlocks allow. The groups must be right a second later."""
    closed = lab.plant.network.closed
    choices = [name for name in closed if not name.endswith(".HV")] + [name for name in closed if name[0] == "C"] * 2
    while True:
        name = chance.choice(choices)
        try:
            lab.switch(name, not closed[name])
        except Refused:
            continue
        lab.wait(1)
        return assert_grouped(lab)


def switching(seed, moves, method="Circulating Current", quiet_s=30):
    chance = random.Random(seed)
    with ParallelStation("seven-transformers", [12] * 7, ParTrfMod=method, **QUICK) as lab:
        for name, power_va in dict(lab.plant.network.loads_va).items():
            lab.plant.set_load(name, power_va * chance.uniform(0.2, 0.9))
        for _ in range(moves):
            switch_at_random(lab, chance)
            since_s = lab.time_s
            lab.source(chance.uniform(0.97, 1.03))
            lab.rest(quiet_s, 400)
            assert not lab.reversals(since_s), lab.reversals(since_s)
            groups = graph_groups(lab)
            for first, second in lab.overlaps() if method in TAKING_TURNS else ():
                assert first.start_s < since_s or groups.get(first.unit, -1) != groups.get(second.unit, -2)
            for unit in groups:
                error_pu = abs(lab.terminal_v(unit) / NOMINAL_V - 1)
                assert error_pu <= 1.05 * HALF_BAND_PU or lab.shown(unit, "Blk"), (unit, error_pu, lab.summary())
        assert not steps_into_blocks(lab) and not lab.rises("Tr.general")
        return lab.summary()


def steps_into_blocks(lab):
    blocked, found = {}, []
    for event in lab.events:
        node, _, leaf = event.ref.partition(".")
        if leaf == "Blk.stVal":
            blocked[node] = event.value
        elif leaf in ("TapOpR.stVal", "TapOpL.stVal") and event.value and blocked.get(node):
            found.append(event)
    return found


def trip_and_homing():
    with ParallelStation("split-bus", (13, 13, 13), LDCR=300, LDCX=200, **QUICK) as lab:
        lab.rest(25)
        lab.switch("C12", False)
        regrouped_s = lab.until(lambda: not lab.shown("T3", "ParOp"), 1)
        assert_grouped(lab)
        lab.switch("C12", True)
        lab.rest(25)
        before_v = lab.shown("T1", "ActSpt")
        assert before_v > 1.02 * NOMINAL_V
        lab.advance(lab.time_s + 1, lead_in=True)
        lab.plant.apply_fault("T2.LV", "BC")
        lab.until(lambda: not lab.plant.network.closed["T2.LV"], 0.5)
        lab.plant.clear_fault("T2.LV")
        lab.wait(1)
        assert_grouped(lab)
        lab.source(1.02)
        lab.rest(25)
        after_v = lab.shown("T1", "ActSpt")
        assert math.isclose(after_v, before_v, rel_tol=0.002), (before_v, after_v)
        assert abs(lab.plant.bus_v("B1") / after_v - 1) < HALF_BAND_PU, lab.summary()
        lab.switch("T2.HV", True)
        apart_pu = lab.terminal_v("T2") / lab.plant.bus_v("B1") - 1
        lab.rest(25)
        homed_pu = lab.terminal_v("T2") / lab.plant.bus_v("B1") - 1
        assert abs(homed_pu) < STEP_PU < abs(apart_pu), (apart_pu, homed_pu)
        since_s = lab.time_s
        lab.source(0.99)
        lab.rest(25)
        assert not lab.reversals(since_s), lab.steps
        assert abs(lab.terminal_v("T2") / lab.plant.bus_v("B1") - 1) < STEP_PU
        lab.switch("T2.LV", True)
        lab.rest(25)
        assert_grouped(lab)
        assert lab.circulating_a() <= 1.02 * lab.one_step_a(), lab.summary()
        assert {event.ref for event in lab.rises("Tr.general")} == {"T2PROT/PTRC1.Tr.general"}
        return regrouped_s, before_v, after_v, apart_pu, homed_pu, lab.summary()


def outage(ied, how, method="Circulating Current", station="split-bus"):
    """The source sags while a regulator is away. The others must wait for it."""
    with ParallelStation(station, (12, 12, 12), ParTrfMod=method, **QUICK) as lab:
        lab.wait(2)
        others = [unit for unit in lab.units if unit != ied]
        getattr(lab, how)(ied)
        lab.source(0.97)
        alarm_s = lab.until(lambda: all(lab.shown(unit, "ErrPar") for unit in others), 10, 0.5)
        lab.wait(40)
        assert not lab.steps and not lab.in_band(), lab.summary()
        (lab.restart if how == "kill" else lab.restore)(ied)
        clear_s = lab.until(lambda: not any(lab.shown(unit, "ErrPar") for unit in lab.units), 10, 0.5)
        lab.rest(25)
        assert_settled(lab)
        assert {step.direction for step in lab.steps} == {1}, lab.steps
        return alarm_s, clear_s, lab.summary()


def lost_controller(how="kill"):
    with ParallelStation("split-bus", (12, 12, 12), **QUICK) as lab:
        getattr(lab, how)("BC1")
        lab.source(0.97)
        lab.rest(25)
        assert_settled(lab)
        lost = {
            event.ref[:2] for event in lab.events if "LGOS" in event.ref and ".St." in event.ref and not event.value
        }
        assert lost >= {*lab.units, "BC"}, lost
        lab.operate("BC2CTRL/C12CSWI1.Pos", False)
        lab.until(lambda: not lab.shown("T3", "ParOp"), 1)
        (lab.restart if how == "kill" else lab.restore)("BC1")
        lab.wait(10)
        assert_grouped(lab)
        return lab.summary()


def lossy(seed, method="Circulating Current", stay_s=120, station="split-bus"):
    with ParallelStation(station, (14, 10, 10), ParTrfMod=method, **QUICK) as lab:
        lab.lose_goose(0.2, seed)
        lab.rest(stay_s)
        during, alarms = lab.summary(), len(lab.rises("ErrPar.stVal"))
        lab.lose_goose(0)
        lab.rest(25)
        assert_settled(lab)
        assert method not in TAKING_TURNS or not (lab.overlaps() or lab.reversals()), lab.steps
        assert not steps_into_blocks(lab)
        return during, f"{alarms} alarms", lab.summary()


def end_taps(ends=(19, 1)):
    found = []
    with ParallelStation("plain", (ends[0], ends[0]), Auto=False, BlkVHi=130) as lab:
        for end in ends:
            for unit in lab.units if lab.taps[0] != end else ():
                lab.operate(f"{unit}CTRL/YLTC1.TapPos", end)
            lab.until(lambda end=end: lab.taps == [end, end], 200, 1)
            lab.advance(lab.time_s + 1, lead_in=True)
            through_pu = lab.shown("T1", "LodA") / 1155
            operate_pu = lab.read("T1PROT/PDIF1.DifAClc.phsA.cVal.mag.f")
            found.append((end, through_pu, operate_pu))
            assert through_pu > 0.3 and operate_pu < 0.01, found
        assert not lab.rises("Tr.general")
    return found


def plain(first, second, absent=()):
    each = {unit: {"ParTrfMod": word} if word else {} for unit, word in (("T1", first), ("T2", second))}
    with ParallelStation("plain", (12, 8), each, absent, **QUICK) as lab:
        lab.rest(40)
        assert_settled(lab)
        return lab.summary()


STARTS = {"parallel": [(13, 9), (8, 12)], "split-bus": [(14, 10, 10)]}
WORDS = [("", ""), ("master", "follower"), ("follower", "master"), ("master", "master"), ("follower", "follower")]
FULL = [
    *((converge, name, method, taps) for name in STARTS for taps in STARTS[name] for method in METHODS),
    (drift, "Independent"),
    (drift, "Circulating Current"),
    *((plain, *words, absent) for words in WORDS for absent in ((), ("BC1", "BC2"))),
    (end_taps,),
    (trip_and_homing,),
    (outage, "T2", "kill"),
    (outage, "T2", "cut"),
    (outage, "T1", "kill", "Master/Follower"),
    (lost_controller, "kill"),
    (lost_controller, "cut"),
    (lossy, 1),
    (lossy, 2, "Master/Follower"),
    (switching, 1, 9),
    (day, "Circulating Current"),
]

if __name__ == "__main__":
    logging.disable(logging.WARNING)
    for trial, *arguments in FULL:
        if trial.__name__ in sys.argv or len(sys.argv) == 1:
            print(trial.__name__, *arguments, trial(*arguments), flush=True)
