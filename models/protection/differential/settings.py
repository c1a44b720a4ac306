"""The settings of the restrained stage, which choose among the classical methods."""

from typing import Annotated

from ied.models.data.declaration import Setting, delay
from ied.models.data.enums import SclEnum


class CurveShape(SclEnum):
    THREE_SECTION = 1, "three-section"
    THROUGH_ORIGIN = 2, "through-origin"


class RestraintDefinition(SclEnum):
    HALF_SUM = 1, "half-sum"
    SUM = 2, "sum"
    MAXIMUM = 3, "maximum"
    HALF_DIFFERENCE = 4, "half-difference"
    DIFFERENCE = 5, "difference"


class HarmonicRestraint(SclEnum):
    NONE = 1, "none"
    EVEN = 2, "even"
    ALL = 3, "all"
    SECOND_AND_FIFTH = 4, "second-and-fifth"
    COMMON = 5, "common"


class WaveRestraint(SclEnum):
    NONE = 1, "none"
    DC = 2, "dc"
    ASYMMETRY = 3, "asymmetry"
    EACH_HALF_CYCLE = 4, "each-half-cycle"


class Measuring(SclEnum):
    PHASORS = 1, "phasors"
    RECTIFIED = 2, "rectified"


class Detectors(SclEnum):
    BOTH = 1, "both"
    TRAJECTORY = 2, "trajectory"
    TIME_DIFFERENCE = 3, "time-difference"


class VoltageUse(SclEnum):
    NONE = 1, "none"
    SUPERVISION = 2, "supervision"
    RESTRAINT = 3, "restraint"


class Settings:
    pickup_pu: Annotated[float, Setting("LoSet", "Lowest operating current", 0.2, 0.1, 2.5, "pu")]
    slope_1: Annotated[float, Setting("Slope1", "Slope up to the knee", 30.0, 10.0, 150.0, "%", 0.01)]
    slope_2: Annotated[float, Setting("Slope2", "Slope beyond the knee", 70.0, 10.0, 150.0, "%", 0.01)]
    knee_pu: Annotated[float, Setting("RstKnee", "Restraint current at the knee", 4.0, 1.5, 10.0, "pu")]
    delay_s: Annotated[float, delay("MinOpTmms", "Added operate delay", 0, 0, 1000)]
    sub_cycle: Annotated[bool, Setting("SubCycEna", "Decide on samples too; an added delay stops that", True)]
    turn_share: Annotated[
        float, Setting("TrnSet", "Its pick-up for shorted turns, as a part of LoSet", 40.0, 30.0, 1000.0, "%", 0.01)
    ]
    detects_external: Annotated[bool, Setting("ExFltEna", "Block during external faults", True)]
    external_pu: Annotated[float, Setting("ExFltVal", "Restraint current that marks one", 3.0, 1.5, 15.0, "pu")]
    external_s: Annotated[float, delay("ExFltTmms", "How long that block outlasts it", 300, 40, 5000)]
    shape: Annotated[CurveShape, Setting("CrvShape", "Shape of the curve", CurveShape.THREE_SECTION)]
    restraint: Annotated[
        RestraintDefinition, Setting("RstDef", "How the ends make the restraint current", RestraintDefinition.HALF_SUM)
    ]
    harmonics: Annotated[HarmonicRestraint, Setting("HaRstMod", "Which harmonics restrain", HarmonicRestraint.NONE)]
    second: Annotated[float, Setting("H2Rst", "Second harmonic that restrains alone", 15.0, 5.0, 100.0, "%", 0.01)]
    third: Annotated[float, Setting("H3Rst", "The same for the third", 35.0, 5.0, 100.0, "%", 0.01)]
    fourth: Annotated[float, Setting("H4Rst", "The same for the fourth", 15.0, 5.0, 100.0, "%", 0.01)]
    fifth: Annotated[float, Setting("H5Rst", "The same for the fifth", 35.0, 5.0, 100.0, "%", 0.01)]
    raises: Annotated[bool, Setting("OvExEna", "Raise LoSet during overexcitation", False)]
    raising_ratio: Annotated[float, Setting("OvExStr", "Fifth harmonic that marks it", 35.0, 10.0, 80.0, "%", 0.01)]
    raising_factor: Annotated[float, Setting("OvExFact", "What LoSet is then multiplied by", 3.0, 1.0, 10.0)]
    wave: Annotated[WaveRestraint, Setting("WavRstMod", "How one-sided current restrains", WaveRestraint.NONE)]
    dc: Annotated[float, Setting("DcRst", "DC that restrains alone", 50.0, 5.0, 200.0, "%", 0.01)]
    slope_from_pu: Annotated[float, Setting("SlopeStr", "No slope below this restraint current", 0.0, 0.0, 1.5, "pu")]
    measuring: Annotated[Measuring, Setting("MeasMod", "How the currents are measured", Measuring.PHASORS)]
    smoothing_s: Annotated[float, delay("SmthTmms", "Time constant that smooths the rectified currents", 5, 1, 50)]
    detectors: Annotated[Detectors, Setting("ExFltMod", "What recognises an external fault", Detectors.BOTH)]
    onset_pu: Annotated[
        float, Setting("ExFltChg", "Change in a sample of through current that marks one", 2.1, 1.0, 20.0, "pu")
    ]
    lead_s: Annotated[
        float, Setting("ExFltLead", "How long that leads the differential current", 0.7, 0.5, 5.0, "ms", 1e-3)
    ]
    closing_s: Annotated[float, delay("ClsTmms", "How long ClsSet holds after energising; 0 for never", 0, 0, 60_000)]
    closing_pu: Annotated[float, Setting("ClsSet", "Lowest operating current after energising", 8.0, 0.1, 30.0, "pu")]
    voltage: Annotated[VoltageUse, Setting("VolMod", "How the feeding end's voltage holds it back", VoltageUse.NONE)]
    healthy_pu: Annotated[float, Setting("VolStr", "Supervision: no trip above this voltage", 0.8, 0.1, 1.0, "pu")]
    voltage_weight: Annotated[float, Setting("VolRst", "Restraint: what rated voltage adds", 8.0, 0.1, 30.0, "pu")]
    desensitising: Annotated[float, Setting("DesFact", "What desensitise multiplies the curve by", 3.0, 1.0, 10.0)]
