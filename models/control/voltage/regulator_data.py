"""The settings, inputs and outputs of the voltage regulator."""

from dataclasses import dataclass
from typing import Annotated

from ied.models.control.topology.units import UnitState
from ied.models.control.voltage.band import BandSettings
from ied.models.control.voltage.taps import POSITIONS, STEP_SIZE
from ied.models.data.declaration import BLOCK_INPUT, Feed, Input, Output, Setting, delay
from ied.models.data.enums import ControlModel, SclEnum
from ied.models.data.inputs import Measurement, Signal

MAX_UNIT = 999
Signals = dict[int, Signal]


class Method(SclEnum):
    """ParallelTransfModeKind of IEC 61850-7-4. The negative ords are ours."""

    VAR_BALANCE = -3, "VAR Balance"
    MASTER_FOLLOWER = -2, "Master/Follower"
    INDEPENDENT = -1, "Independent"
    NONE = 1, "No Mode predefined"
    MASTER = 2, "Master"
    FOLLOWER = 3, "Follower"
    POWER_FACTOR = 4, "Power Factor"
    REVERSE_REACTANCE = 5, "Negative Reactance"
    CIRCULATING = 6, "Circulating Current"
    REACTIVE_CURRENT = 7, "Circulating Reactive Current (var balancing)"
    EQUAL_POWER_FACTOR = 8, "Circulating Reactive Current by equalizing power factor"


class Phases(SclEnum):
    ALL = 1, "ABC"
    A = 2, "A"
    B = 3, "B"
    C = 4, "C"
    AB = 5, "AB"
    BC = 6, "BC"
    CA = 7, "CA"


class Reverse(SclEnum):
    IGNORE = 1, "ignore"
    BLOCK = 2, "block"
    OTHER_SIDE = 3, "other side"


def _percent(name: str, doc: str, default: float, low: float, high: float) -> Setting:
    return Setting(name, doc, float(default), float(low), float(high), "%", 0.01)


class Settings(BandSettings):
    centre_v: Annotated[float, Setting("BndCtr", "Set point, phase to phase", 20_000.0, 100.0, 1.2e6, "V")]
    low_pu: Annotated[float, _percent("BlkVLo", "Blocks Auto below this, of rated voltage", 80, 10, 100)]
    high_pu: Annotated[float, _percent("BlkVHi", "Blocks raising above this, of rated", 110, 100, 150)]
    runback_pu: Annotated[float, _percent("RnbkRV", "Lowers fast above this, of rated", 115, 100, 150)]
    runback_s: Annotated[float, delay("RnbkDlTmms", "Delay of each fast step down", 2000, 1000, 60_000)]
    load_pu: Annotated[float, _percent("LimLodA", "Blocks above this, of rated current", 150, 10, 500)]
    ratio_pu: Annotated[float, _percent("VTDifPct", "Most that the two windings' VTs may disagree", 3, 1, 100)]
    positions: Annotated[int, POSITIONS]
    step_pu: Annotated[float, STEP_SIZE]

    voltage_phases: Annotated[Phases, Setting("VTPhs", "The voltages that are measured", Phases.ALL)]
    current_phases: Annotated[Phases, Setting("CTPhs", "The currents that are measured", Phases.ALL)]
    correction_deg: Annotated[float, Setting("AngCor", "Added to the current's angle", 0.0, -180.0, 180.0, "deg")]

    reduction1_pu: Annotated[float, _percent("VRedVal1", "Voltage reduction, stage 1", 2, 0, 15)]
    reduction2_pu: Annotated[float, _percent("VRedVal2", "Voltage reduction, stage 2", 4, 0, 15)]
    reduction3_pu: Annotated[float, _percent("VRedVal3", "Voltage reduction, stage 3", 6, 0, 15)]
    remote_s: Annotated[float, delay("RemSptTmms", "RemSpt lapses after this", 900_000, 1000, 86_400_000)]
    reference_a: Annotated[float, Setting("LDCRefA", "Load at which the line drops are given", 1000.0, 1.0, 1e5, "A")]
    by_magnitude: Annotated[bool, Setting("LDC", "Compensate by LDCZ instead of LDCR and LDCX", False)]
    resistive_v: Annotated[float, Setting("LDCR", "Resistive line drop, phase to phase", 0.0, 0.0, 1e5, "V")]
    reactive_v: Annotated[float, Setting("LDCX", "Reactive line drop, phase to phase", 0.0, -1e5, 1e5, "V")]
    magnitude_v: Annotated[float, Setting("LDCZ", "Line drop at any power factor, phase to phase", 0.0, 0.0, 1e5, "V")]
    boost_pu: Annotated[float, _percent("LodSptPct", "Rise of the set point at an active load of LDCRefA", 0, -15, 15)]
    compensation_pu: Annotated[float, _percent("LDCMax", "Most that load may shift the set point", 8, 0, 20)]
    capacitor_s: Annotated[float, delay("CapDlTmms", "First delay after a capacitor switches", 10_000, 1000)]

    generator: Annotated[bool, Setting("GenTrf", "Power normally flows into the regulated winding", False)]
    reverse: Annotated[Reverse, Setting("RevPwrMod", "What Auto does in reverse power", Reverse.IGNORE)]
    other_pu: Annotated[float, _percent("RevBndCtr", "Set point of the other side, of its rating", 100, 80, 120)]
    reverse_load_pu: Annotated[float, _percent("RevLimLodA", "LimLodA in reverse power, if lower", 500, 5, 500)]

    most_reversals: Annotated[int, Setting("HuntRev", "Alarms above this many reversals in an hour", 6, 1, 1000)]
    most_steps: Annotated[int, Setting("HuntOp", "Alarms above this many steps in 24 hours", 100, 1, 10_000)]

    unit: Annotated[int, Setting("UnitNum", "This regulator's number in the station", 1, 1, MAX_UNIT, nameplate=True)]
    fixed_bus: Annotated[bool, Setting("FixBus", "Only their own breakers separate the peers", False, nameplate=True)]
    impedance_pu: Annotated[
        float, Setting("ImpPct", "Reactance, on the winding's rating", 12.0, 0.1, 100.0, "%", 0.01, nameplate=True)
    ]
    method: Annotated[Method, Setting("ParTrfMod", "Method of parallel control", Method.CIRCULATING)]
    gain: Annotated[float, _percent("CircGain", "Weight of the circulating current", 100, 10, 150)]
    circulating_pu: Annotated[float, _percent("LimCircA", "Blocks above this CircA, of rated current", 50, 1, 200)]
    mismatch_pu: Annotated[float, _percent("ParVDif", "Most that the peers' voltages may differ", 3, 0.2, 20)]
    fall_back: Annotated[bool, Setting("ParFallBk", "Use negative reactance while a peer is lost", False)]
    reverse_reactance: Annotated[float, _percent("NegXPct", "Negative reactance, of ImpPct", 100, 10, 100)]
    power_factor: Annotated[float, Setting("NegXPF", "Lagging power factor of the usual load", 0.95, 0.5, 1.0)]
    offset: Annotated[int, Setting("FolOfs", "Positions above the master when in step", 0, -64, 64)]
    copy_commands: Annotated[bool, Setting("FolCmd", "Copy the master's steps instead of its position", False)]
    follow_s: Annotated[float, delay("FolDlTmms", "Delay of each step of a follower", 2000, 0, 30_000)]
    out_of_step_s: Annotated[float, delay("OoStepTmms", "Out of step and at rest for this long alarms", 40_000, 1000)]

    peer_ohm: Annotated[float, Setting("PeerX", "Ohms of a peer that sends none; 0 for ours", 0.0, 0.0, 1e4)]
    peer_rated_a: Annotated[float, Setting("PeerARtg", "Of a peer that sends none; 0 for ours", 0.0, 0.0, 1e5, "A")]
    peer_group: Annotated[int, Setting("PeerGrp", "The remoteGroup that is in parallel with us", 1, 1, MAX_UNIT)]
    peer_settle_s: Annotated[float, delay("PeerDlTmms", "Wait after a peer's unannounced step", 5000, 0, 60_000)]


class Inputs:
    winding: Annotated[Measurement, Input("winding", "The regulated winding", Feed.WINDING, required=True)]
    other: Annotated[Measurement | None, Input("other", "Checks the VT; regulated in reverse power", Feed.WINDING)]
    position: Annotated[Signal, Input("position", "Tap position", required=True, expects="YLTC.TapPos.valWTr.posVal")]
    moving: Annotated[Signal, Input("moving", "Tap change in progress", required=True, expects="YLTC.TapOpPrg.stVal")]
    at_top: Annotated[Signal | None, Input("top", "At the highest position", expects="YLTC.EndPosR.stVal")]
    at_bottom: Annotated[Signal | None, Input("bottom", "At the lowest position", expects="YLTC.EndPosL.stVal")]
    unavailable: Annotated[Signal | None, Input("unavailable", "The tap changer is blocked", expects="YLTC.Blk.stVal")]
    blocks: Annotated[Signals, BLOCK_INPUT]
    breakers: Annotated[Signals, Input("breaker", "Own; the regulated winding's first", expects="XCBR.Pos.stVal")]

    peer_voltage: Annotated[Signals, Input("peerVoltage", "By unit: bus voltage", expects="ATCC.CtlV.mag.f")]
    peer_current: Annotated[Signals, Input("peerCurrent", "By unit: load current", expects="ATCC.LodA.mag.f")]
    peer_angle: Annotated[Signals, Input("peerAngle", "By unit: the current's lag", expects="ATCC.PhAng.mag.f")]
    peer_tap: Annotated[Signals, Input("peerTap", "By unit: position less offset", expects="ATCC.ParTapPos.stVal")]
    peer_moving: Annotated[Signals, Input("peerMoving", "By unit: is stepping", expects="ATCC.TapOpPrg.stVal")]
    peer_state: Annotated[Signals, Input("peerState", "By unit: in service or not", expects="ATCC.ParSt.stVal")]
    peer_method: Annotated[Signals, Input("peerMethod", "By unit: its ParTrfMod", expects="ATCC.ParMod.stVal")]
    peer_target: Annotated[Signals, Input("peerTarget", "By unit: set point", expects="ATCC.OwnSpt.mag.f")]
    peer_reactance: Annotated[Signals, Input("peerReactance", "By unit: in ohms", expects="ATCC.TrfX.mag.f")]
    peer_rating: Annotated[Signals, Input("peerRating", "By unit: rated current", expects="ATCC.TrfARtg.mag.f")]
    peer_claim: Annotated[Signals, Input("peerClaim", "By unit: intent to step", expects="ATCC.TapClm.stVal")]
    peer_grant: Annotated[Signals, Input("peerGrant", "By unit: the claim it yields to", expects="ATCC.TapGnt.stVal")]

    remote_mode: Annotated[Signals, Input("remoteMode", "By unit: Siemens method", expects="ATCC.ParTrfBeh.stVal")]
    remote_parallel: Annotated[Signals, Input("remoteParallel", "By unit: in parallel", expects="ATCC.ParOp.stVal")]
    remote_group: Annotated[Signals, Input("remoteGroup", "By unit: parallel group", expects="ATCC.ParGrp.stVal")]
    remote_susceptance: Annotated[Signals, Input("remoteInvX", "By unit: 1 / ohms", expects="ATCC.InvX.mag.f")]
    remote_health: Annotated[Signals, Input("remoteHealth", "By unit: Alarm loses it", expects="ATCC.Health.stVal")]
    remote_block: Annotated[Signals, Input("remoteBlock", "By unit: true loses it", expects="ATCC.Blk.stVal")]

    groups_a: Annotated[Signals, Input("groupA", "By unit, from controller A", expects="GAPC.BusGrp.stVal")]
    groups_b: Annotated[Signals, Input("groupB", "By unit, from controller B", expects="GAPC.BusGrp.stVal")]
    states_a: Annotated[Signals, Input("stateA", "By unit, from controller A", expects="GAPC.ParSt.stVal")]
    states_b: Annotated[Signals, Input("stateB", "By unit, from controller B", expects="GAPC.ParSt.stVal")]
    target_a: Annotated[Signal | None, Input("targetA", "The busbar's set point, or 0", expects="GAPC.BusSpt.mag.f")]
    target_b: Annotated[Signal | None, Input("targetB", "The busbar's set point, or 0", expects="GAPC.BusSpt.mag.f")]
    auto_a: Annotated[Signal | None, Input("autoA", "The busbar is in Auto", expects="GAPC.BusAuto.stVal")]
    auto_b: Annotated[Signal | None, Input("autoB", "The busbar is in Auto", expects="GAPC.BusAuto.stVal")]

    capacitors: Annotated[Signals, Input("capacitor", "A bank's breaker, times its Mvar", expects="XCBR.Pos.stVal")]
    capacitor_groups_a: Annotated[Signals, Input("capacitorGroupA", "Ours if unbound", expects="GAPC.BusGrp.stVal")]
    capacitor_groups_b: Annotated[Signals, Input("capacitorGroupB", "Ours if unbound", expects="GAPC.BusGrp.stVal")]


class Outputs:
    auto: Annotated[
        bool,
        Output(
            "Auto", "SPC", "Automatic control", default=True, retained=True, control=ControlModel.DIRECT, steady=True
        ),
    ]
    voltage_v: Annotated[float | None, Output("CtlV", "MV", "Median phase-to-phase voltage", "V")]
    load_a: Annotated[float | None, Output("LodA", "MV", "Positive-sequence current", "A")]
    lag_deg: Annotated[float | None, Output("PhAng", "MV", "Lag of the current towards the load", "deg")]
    position: Annotated[int | None, Output("TapPos", "ISC", "Tap position", control=ControlModel.DIRECT)]
    change: Annotated[int | None, Output("TapChg", "BSC", "Raise, lower or stop", control=ControlModel.DIRECT)]
    raising: Annotated[bool, Output("TapOpR", "SPS", "Raise pulse to the tap changer")]
    lowering: Annotated[bool, Output("TapOpL", "SPS", "Lower pulse to the tap changer")]
    moving: Annotated[bool, Output("TapOpPrg", "SPS", "A tap change is ordered or in progress")]
    failed: Annotated[bool, Output("TapOpErr", "SPS", "The last step was not carried out")]
    at_top: Annotated[bool | None, Output("EndPosR", "SPS", "At the highest position")]
    at_bottom: Annotated[bool | None, Output("EndPosL", "SPS", "At the lowest position")]
    undervoltage: Annotated[bool, Output("LTCBlkVLo", "SPS", "Undervoltage blocks automatic control")]
    overvoltage: Annotated[bool, Output("LTCBlkVHi", "SPS", "Overvoltage blocks raising")]
    overcurrent: Annotated[bool, Output("LTCBlkAHi", "SPS", "Overcurrent blocks both ways")]
    blocked: Annotated[bool, Output("Blk", "SPS", "Automatic control is blocked")]
    vt_alarm: Annotated[bool, Output("VTAlm", "SPS", "A VT disagrees with its other phases, a winding or a peer")]
    reverse: Annotated[bool, Output("RevPwr", "SPS", "Power flows in reverse")]

    reduction1: Annotated[bool, Output("VRed1", "SPC", "Reduction stage 1", retained=True, control=ControlModel.DIRECT)]
    reduction2: Annotated[bool, Output("VRed2", "SPC", "Reduction stage 2", retained=True, control=ControlModel.DIRECT)]
    reduction3: Annotated[bool, Output("VRed3", "SPC", "Reduction stage 3", retained=True, control=ControlModel.DIRECT)]
    remote_v: Annotated[int, Output("RemSpt", "INC", "Remote set point in volts, or 0", control=ControlModel.DIRECT)]
    own_target_v: Annotated[float | None, Output("OwnSpt", "MV", "Set point after reduction and compensation", "V")]
    target_v: Annotated[float | None, Output("ActSpt", "MV", "Set point in force", "V")]

    hunting: Annotated[bool, Output("HuntAlm", "SPS", "Too many reversals or steps")]
    reversals: Annotated[int, Output("RevCntHr", "INS", "Reversals in the last hour")]
    steps: Annotated[int, Output("OpCntDay", "INS", "Steps in the last 24 hours")]
    wear: Annotated[float, Output("SumI2", "MV", "Sum over all steps of the squared per-unit current")]

    parallel: Annotated[bool, Output("ParOp", "SPC", "In parallel with another transformer")]
    parallel_error: Annotated[bool, Output("ErrPar", "SPS", "Parallel control is disturbed")]
    circulating_a: Annotated[float | None, Output("CircA", "MV", "Circulating current; positive if driving it", "A")]
    master: Annotated[int, Output("MstNum", "INS", "Unit number of the master, or 0")]
    out_of_step: Annotated[bool, Output("OoStep", "SPS", "Master and followers are out of step")]
    state: Annotated[UnitState, Output("ParSt", "ENS", "How the transformer is connected", default=UnitState.UNKNOWN)]
    method: Annotated[Method, Output("ParMod", "ENS", "ParTrfMod, for the peers", default=Method.CIRCULATING)]
    aligned_position: Annotated[int | None, Output("ParTapPos", "INS", "Tap position less the follower's offset")]
    reactance_ohm: Annotated[float, Output("TrfX", "MV", "Reactance in ohms, for the peers")]
    rated_a: Annotated[float, Output("TrfARtg", "MV", "Rated current, for the peers", "A")]
    claim: Annotated[int, Output("TapClm", "INS", "Ticket of the step that it intends, or 0")]
    grant: Annotated[int, Output("TapGnt", "INS", "The ticket that may go first, or 0")]

    susceptance_s: Annotated[float, Output("InvX", "MV", "1 / ohms, for other makers' regulators")]
    role: Annotated[int, Output("ParTrfBeh", "INS", "1 other, 2 independent, 3 master, 4 follower, 5 circulating")]
    group: Annotated[int, Output("ParGrp", "INS", "PeerGrp, for other makers' regulators")]
    unit: Annotated[int, Output("ParTrfId", "INS", "UnitNum, for other makers' regulators")]
    own_block: Annotated[bool, Output("OwnBlk", "SPS", "Blk, less the blocks that come from parallel control")]


@dataclass
class Memory:
    wear: float = 0.0
