"""Every logical node that the IED implements. Within an IED they run in this order."""

from models.control.breaker import BREAKER
from models.control.busbar import BUSBAR
from models.control.contacts import TAP_CONTACTS, TRIP_CONTACT
from models.control.disconnector import DISCONNECTOR
from models.control.fire_release import FIRE_RELEASE
from models.control.interlock import DIAGRAM_INTERLOCK, INTERLOCK
from models.control.regulated_unit import REGULATED_UNIT
from models.control.regulator import REGULATOR
from models.control.setting_groups import GROUP_RULE, GROUP_SELECTOR
from models.control.switch_controller import SWITCH_CONTROLLER
from models.control.tap_changer import TAP_CHANGER
from models.control.topology import TOPOLOGY
from models.monitoring.metering import METERING
from models.monitoring.recorder import RECORDER
from models.monitoring.supervision import DEVICE, GOOSE_SUPERVISION, PHYSICAL, STREAM_SUPERVISION
from models.protection.breaker_failure import BREAKER_FAILURE
from models.protection.differential import DIFFERENTIAL
from models.protection.frequency import OVERFREQUENCY, UNDERFREQUENCY
from models.protection.harmonics import HARMONICS
from models.protection.high_set import HIGH_SET
from models.protection.mechanical import FIRE_CONTACT, FLOW_CONTACT, LIQUID_CONTACT, TEMPERATURE_CONTACT
from models.protection.negative_sequence import NEGATIVE_SEQUENCE
from models.protection.overcurrent.blocking import REVERSE_BLOCKING
from models.protection.overcurrent.direction import DIRECTION
from models.protection.overcurrent.instantaneous import INSTANTANEOUS_OVERCURRENT
from models.protection.overcurrent.timed import TIME_OVERCURRENT, VOLTAGE_OVERCURRENT
from models.protection.thermal import THERMAL
from models.protection.trip import TRIP
from models.protection.vt_supervision import VT_SUPERVISION
from models.protection.zone import ZONE
from models.signal.winding import WINDING

CATALOGUE = (
    WINDING,
    ZONE,
    VT_SUPERVISION,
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
    LIQUID_CONTACT,
    FLOW_CONTACT,
    TEMPERATURE_CONTACT,
    FIRE_CONTACT,
    TRIP,
    TRIP_CONTACT,
    BREAKER_FAILURE,
    METERING,
    THERMAL,
    REGULATOR,
    TAP_CHANGER,
    TAP_CONTACTS,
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
    RECORDER,
    STREAM_SUPERVISION,
    GOOSE_SUPERVISION,
    DEVICE,
    PHYSICAL,
)
