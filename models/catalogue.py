"""Every logical node that the IED implements. Within an IED they run in this order."""

from models.control.breaker import BREAKER
from models.control.busbar import BUSBAR
from models.control.contacts import TAP_CONTACTS, TRIP_CONTACT
from models.control.cooling import COOLING
from models.control.disconnector import DISCONNECTOR
from models.control.fire_release import FIRE_RELEASE
from models.control.interlock import DIAGRAM_INTERLOCK, INTERLOCK
from models.control.regulated_unit import REGULATED_UNIT
from models.control.regulator import REGULATOR
from models.control.setting_groups import GROUP_RULE, GROUP_SELECTOR
from models.control.shedding import SHEDDING
from models.control.switch_controller import SWITCH_CONTROLLER
from models.control.tap_changer import TAP_CHANGER
from models.control.topology import TOPOLOGY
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
from models.protection.breaker_failure import BREAKER_FAILURE
from models.protection.ct_supervision import CT_SUPERVISION
from models.protection.differential import DIFFERENTIAL
from models.protection.distance import DISTANCE
from models.protection.frequency import OVERFREQUENCY, UNDERFREQUENCY
from models.protection.frequency_change import FREQUENCY_CHANGE
from models.protection.harmonics import HARMONICS
from models.protection.high_set import HIGH_SET
from models.protection.mechanical import FIRE_CONTACT, FLOW_CONTACT, LIQUID_CONTACT, TEMPERATURE_CONTACT
from models.protection.negative_sequence import NEGATIVE_SEQUENCE
from models.protection.overcurrent.blocking import REVERSE_BLOCKING
from models.protection.overcurrent.direction import DIRECTION
from models.protection.overcurrent.instantaneous import INSTANTANEOUS_OVERCURRENT
from models.protection.overcurrent.timed import TIME_OVERCURRENT, VOLTAGE_OVERCURRENT
from models.protection.overfluxing import OVERFLUXING
from models.protection.replica import REPLICA
from models.protection.restricted_earth_fault import RESTRICTED_EARTH_FAULT
from models.protection.thermal import THERMAL
from models.protection.trip import TRIP
from models.protection.voltage import OVERVOLTAGE, UNDERVOLTAGE
from models.protection.vt_supervision import VT_SUPERVISION
from models.protection.zone import ZONE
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
