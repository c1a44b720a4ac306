"""The functions that a relay has beside its differential. Their nodes are written in this order."""

from ied.scl.writer.functions import (
    breaker_failure,
    mechanical,
    monitoring,
    overcurrent,
    recording,
    supervision,
    voltage,
)
from ied.scl.writer.functions.context import Function
from ied.scl.writer.functions.thermal import THERMAL_FUNCTIONS

FUNCTIONS: tuple[Function, ...] = (
    Function("vt-supervision", supervision.add_vt_supervision, always=True),
    Function("ct-supervision", supervision.add_ct_supervision, always=True),
    Function("ct-block", supervision.block_on_ct_failure),
    Function("ct-desensitise", supervision.desensitise_on_ct_failure),
    # Current
    Function("overcurrent", overcurrent.add_overcurrent, always=True),
    Function("user-curves", overcurrent.add_user_curves),
    Function("earth-high-set", overcurrent.add_earth_high_set, nodes=r"\w+PIOC2"),
    Function("reverse-blocking", overcurrent.add_reverse_blocking, nodes=r"\w+PIOC3"),
    Function("directional", overcurrent.add_directional, nodes=r"\w+PTOC[45]"),
    Function("neutral-overcurrent", overcurrent.add_neutral, nodes=r"\w+PTOC6"),
    Function("tertiary-earth", overcurrent.add_tertiary_earth, nodes=r"\w+PTOC7"),
    Function("tank", overcurrent.add_tank, nodes="TankPIOC1"),
    Function("exciting-earth", overcurrent.add_exciting_earth),
    # Voltage
    Function("restricted-earth-fault", voltage.add_restricted_earth_fault, always=True),
    Function("voltage", voltage.add_voltage, always=True),
    Function("voltage-stages", voltage.add_second_voltage_stages, nodes=r"\w+PT[OU]V2"),
    Function("frequency-stages", voltage.add_second_frequency_stages, nodes="PT[OU]F2"),
    Function("neutral-displacement", voltage.add_neutral_displacement, nodes=r"\w+PTOV3"),
    Function("distance", voltage.add_distance, nodes=r"\w+PDIS[1-4]"),
    Function("under-impedance", voltage.add_under_impedance, nodes=r"\w+PDIS[56]"),
    Function("two-ended-distance", voltage.add_two_ended_distance, nodes=r"\w+PDIS7"),
    # Thermal
    *THERMAL_FUNCTIONS,
    # Monitoring
    Function("gas", monitoring.add_gas, nodes="DGASIML1"),
    Function("partial-discharge", monitoring.add_discharge, nodes="SPDC1"),
    Function("bushings", monitoring.add_bushings, nodes=r"\w+ZBSH1"),
    Function("tap-wear", monitoring.add_tap_wear, nodes="SLTC1"),
    Function("frequency-response", monitoring.add_response, nodes="FRASPTR1"),
    # Current, supervised by the voltage's functions
    Function("voltage-restrained", overcurrent.add_voltage_restrained, nodes=r"\w+PVOC1"),
    Function("direction", overcurrent.add_direction, always=True),
    # Tripping
    Function(breaker_failure.NAME, breaker_failure.add_breaker_failure, always=True),
    Function(breaker_failure.NAME, breaker_failure.switch_on_breaker_failure),
    Function("mechanical", mechanical.add_contacts, nodes=mechanical.NODES),
    Function("fire", mechanical.add_fire_release, nodes="FireGAPC1"),
    Function("fault-values", recording.add_fault_values, always=True),
    Function("power-quality", recording.add_power_quality, nodes=r".+M(SQI|HAI)\d"),
    Function("alarms", recording.add_alarms, nodes="CALH1"),
)
