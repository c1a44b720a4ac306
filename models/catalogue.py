"""Every logical node that the IED implements. Within an IED they run in this order."""

from models.control.contacts import TAP_CONTACTS, TRIP_CONTACT
from models.control.regulator import REGULATOR
from models.control.switchgear.breaker import BREAKER
from models.control.switchgear.disconnector import DISCONNECTOR
from models.control.switchgear.fire_release import FIRE_RELEASE
from models.control.switchgear.switch_controller import SWITCH_CONTROLLER
from models.control.topology.busbar import BUSBAR
from models.control.topology.controller import TOPOLOGY
from models.control.topology.interlock import DIAGRAM_INTERLOCK, INTERLOCK
from models.control.topology.regulated_unit import REGULATED_UNIT
from models.control.topology.setting_groups import GROUP_RULE, GROUP_SELECTOR
from models.control.voltage.tap_changer import TAP_CHANGER
from models.monitoring.alarms import ALARMS
from models.monitoring.bushing import BUSHINGS
from models.monitoring.discharge import DISCHARGE
from models.monitoring.fault_values import FAULT_VALUES
from models.monitoring.gas import DISSOLVED_GAS
from models.monitoring.metering import METERING
from models.monitoring.power_quality import CURRENT_DISTORTION, SEQUENCES, VOLTAGE_DISTORTION
from models.monitoring.recorder import RECORDER
from models.monitoring.response import RESPONSE
from models.monitoring.supervision import DEVICE, GOOSE_SUPERVISION, PHYSICAL, STREAM_SUPERVISION
from models.monitoring.tap_wear import TAP_WEAR
from models.monitoring.temperature import TEMPERATURE
from models.monitoring.through_fault import THROUGH_FAULT
from models.monitoring.true_rms import TRUE_RMS
from models.protection.differential.harmonics import HARMONICS
from models.protection.differential.high_set import HIGH_SET
from models.protection.differential.negative_sequence import NEGATIVE_SEQUENCE
from models.protection.differential.restrained import DIFFERENTIAL
from models.protection.differential.zone import ZONE
from models.protection.distance import DISTANCE
from models.protection.earth_fault.restricted import RESTRICTED_EARTH_FAULT
from models.protection.overcurrent.blocking import REVERSE_BLOCKING
from models.protection.overcurrent.breaker_failure import BREAKER_FAILURE
from models.protection.overcurrent.direction import DIRECTION
from models.protection.overcurrent.instantaneous import INSTANTANEOUS_OVERCURRENT
from models.protection.overcurrent.timed import TIME_OVERCURRENT, VOLTAGE_OVERCURRENT
from models.protection.supervision.ct import CT_SUPERVISION
from models.protection.supervision.mechanical import FIRE_CONTACT, FLOW_CONTACT, LIQUID_CONTACT, TEMPERATURE_CONTACT
from models.protection.supervision.vt import VT_SUPERVISION
from models.protection.thermal.cooling import COOLING
from models.protection.thermal.overload import THERMAL
from models.protection.thermal.replica import REPLICA
from models.protection.thermal.shedding import SHEDDING
from models.protection.trip import TRIP
from models.protection.voltage_frequency.frequency import OVERFREQUENCY, UNDERFREQUENCY
from models.protection.voltage_frequency.frequency_change import FREQUENCY_CHANGE
from models.protection.voltage_frequency.overfluxing import OVERFLUXING
from models.protection.voltage_frequency.voltage import OVERVOLTAGE, UNDERVOLTAGE
from models.signal.winding import WINDING

CATALOGUE = (
    WINDING,
    ZONE,
    VT_SUPERVISION,
    CT_SUPERVISION,
    RESTRICTED_EARTH_FAULT,  # has LoSet too, so it must be recognised first
    HARMONICS,
    DIFFERENTIAL,
    HIGH_SET,
    NEGATIVE_SEQUENCE,
    DIRECTION,
    INSTANTANEOUS_OVERCURRENT,
    TIME_OVERCURRENT,
    VOLTAGE_OVERCURRENT,
    REVERSE_BLOCKING,
    OVERFREQUENCY,
    UNDERFREQUENCY,
    FREQUENCY_CHANGE,
    OVERFLUXING,
    OVERVOLTAGE,
    UNDERVOLTAGE,
    DISTANCE,
    LIQUID_CONTACT,
    FLOW_CONTACT,
    TEMPERATURE_CONTACT,
    FIRE_CONTACT,
    TRIP,
    TRIP_CONTACT,
    BREAKER_FAILURE,
    FAULT_VALUES,
    CURRENT_DISTORTION,
    VOLTAGE_DISTORTION,
    SEQUENCES,
    THROUGH_FAULT,
    TRUE_RMS,
    METERING,
    DISSOLVED_GAS,
    DISCHARGE,
    BUSHINGS,
    RESPONSE,
    TEMPERATURE,
    REPLICA,
    THERMAL,
    COOLING,
    SHEDDING,
    REGULATOR,
    TAP_CHANGER,
    TAP_CONTACTS,
    TAP_WEAR,
    FIRE_RELEASE,
    GROUP_RULE,
    GROUP_SELECTOR,
    TOPOLOGY,
    BUSBAR,
    REGULATED_UNIT,
    DIAGRAM_INTERLOCK,
    INTERLOCK,
    SWITCH_CONTROLLER,
    BREAKER,
    DISCONNECTOR,
    ALARMS,
    RECORDER,
    STREAM_SUPERVISION,
    GOOSE_SUPERVISION,
    DEVICE,
    PHYSICAL,
)
