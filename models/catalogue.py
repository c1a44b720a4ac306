"""Every logical node that the IED implements, and which of them a node of an SCL file is.

Within an IED, nodes run in the catalogue's order. That order has no say in what a node is.
"""

from ied.models.control.contacts import TAP_CONTACTS, TRIP_CONTACT
from ied.models.control.regulator import REGULATOR
from ied.models.control.switchgear.breaker import BREAKER
from ied.models.control.switchgear.disconnector import DISCONNECTOR
from ied.models.control.switchgear.fire_release import FIRE_RELEASE
from ied.models.control.switchgear.switch_controller import SWITCH_CONTROLLER
from ied.models.control.topology.busbar import BUSBAR
from ied.models.control.topology.controller import TOPOLOGY
from ied.models.control.topology.interlock import DIAGRAM_INTERLOCK, INTERLOCK
from ied.models.control.topology.regulated_unit import REGULATED_UNIT
from ied.models.control.topology.setting_groups import GROUP_RULE, GROUP_SELECTOR
from ied.models.control.voltage.tap_changer import TAP_CHANGER
from ied.models.data.declaration import Declaration
from ied.models.data.tree import LogicalNode
from ied.models.monitoring.alarms import ALARMS
from ied.models.monitoring.bushing import BUSHINGS
from ied.models.monitoring.discharge import DISCHARGE
from ied.models.monitoring.fault_values import FAULT_VALUES
from ied.models.monitoring.gas import DISSOLVED_GAS
from ied.models.monitoring.metering import METERING
from ied.models.monitoring.power_quality import CURRENT_DISTORTION, SEQUENCES, VOLTAGE_DISTORTION
from ied.models.monitoring.recorder import RECORDER
from ied.models.monitoring.response import RESPONSE
from ied.models.monitoring.supervision import DEVICE, GOOSE_SUPERVISION, PHYSICAL, STREAM_SUPERVISION
from ied.models.monitoring.tap_wear import TAP_WEAR
from ied.models.monitoring.temperature import TEMPERATURE
from ied.models.monitoring.through_fault import THROUGH_FAULT
from ied.models.monitoring.true_rms import TRUE_RMS
from ied.models.protection.differential.harmonics import HARMONICS
from ied.models.protection.differential.high_set import HIGH_SET
from ied.models.protection.differential.negative_sequence import NEGATIVE_SEQUENCE
from ied.models.protection.differential.restrained import DIFFERENTIAL
from ied.models.protection.differential.zone import ZONE
from ied.models.protection.distance import DISTANCE
from ied.models.protection.earth_fault.restricted import RESTRICTED_EARTH_FAULT
from ied.models.protection.overcurrent.blocking import REVERSE_BLOCKING
from ied.models.protection.overcurrent.breaker_failure import BREAKER_FAILURE
from ied.models.protection.overcurrent.direction import DIRECTION
from ied.models.protection.overcurrent.instantaneous import INSTANTANEOUS_OVERCURRENT
from ied.models.protection.overcurrent.timed import TIME_OVERCURRENT, VOLTAGE_OVERCURRENT
from ied.models.protection.supervision.ct import CT_SUPERVISION
from ied.models.protection.supervision.mechanical import FIRE_CONTACT, FLOW_CONTACT, LIQUID_CONTACT, TEMPERATURE_CONTACT
from ied.models.protection.supervision.vt import VT_SUPERVISION
from ied.models.protection.thermal.cooling import COOLING
from ied.models.protection.thermal.overload import THERMAL
from ied.models.protection.thermal.replica import REPLICA
from ied.models.protection.thermal.shedding import SHEDDING
from ied.models.protection.trip import TRIP
from ied.models.protection.voltage_frequency.frequency import OVERFREQUENCY, UNDERFREQUENCY
from ied.models.protection.voltage_frequency.frequency_change import FREQUENCY_CHANGE
from ied.models.protection.voltage_frequency.overfluxing import OVERFLUXING
from ied.models.protection.voltage_frequency.voltage import OVERVOLTAGE, UNDERVOLTAGE
from ied.models.signal.winding import WINDING

CATALOGUE = (
    WINDING,
    ZONE,
    VT_SUPERVISION,
    CT_SUPERVISION,
    RESTRICTED_EARTH_FAULT,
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


def candidates(node: LogicalNode) -> list[Declaration]:
    """The declarations that a node fits, by title. It has a function only if there is exactly one."""
    data_objects = {each.name for each in node.objects}
    fitting = [each for each in CATALOGUE if each.fits(node.ln_class, data_objects)]
    marked = [each for each in fitting if each.marker]
    return sorted(marked or fitting, key=lambda each: each.title)


def former_names(declaration: Declaration | None) -> dict[str, str]:
    """What stored files and state may still call a node's settings, by the present name."""
    return {"ConsTms1": "ConsTms"} if declaration is THERMAL else {}
