"""Earth-fault stages, restricted earth fault, and how much of a winding they cover."""

from math import sqrt

from ied.models.settings.formula import formula

RESTRICTED_PICKUP_PU = 0.1
VARISTOR_ABOVE_V = 3000.0


@formula("earth_fault_a / 3", "A")
def high_stage_a(earth_fault_a: float) -> float:
    return earth_fault_a / 3


@formula("0.1 * earth_fault_a", "A")
def low_stage_a(earth_fault_a: float) -> float:
    return 0.1 * earth_fault_a


@formula("0.1 * rated_a", "A")
def restricted_pickup_a(rated_a: float) -> float:
    return RESTRICTED_PICKUP_PU * rated_a


@formula("100 * max(1 - sqrt(sqrt(3) * pickup_pu / earth_fault_pu), 0)", "%")
def differential_cover_percent(pickup_pu: float, earth_fault_pu: float) -> float:
    return 100 * max(1 - sqrt(sqrt(3) * pickup_pu / earth_fault_pu), 0)


@formula("100 * max(1 - pickup_pu / earth_fault_pu, 0)", "%")
def restricted_cover_percent(pickup_pu: float, earth_fault_pu: float) -> float:
    return 100 * max(1 - pickup_pu / earth_fault_pu, 0)


@formula("fault_a / ratio * (ct_ohm + 2 * lead_ohm)", "V", zero=("lead_ohm",))
def stability_v(fault_a: float, ratio: float, ct_ohm: float, lead_ohm: float) -> float:
    """Across a high-impedance relay when one CT saturates fully. The knee must be twice this."""
    return fault_a / ratio * (ct_ohm + 2 * lead_ohm)


@formula("max(stability_v / setting_a - relay_ohm, 0)", "ohm", zero=("relay_ohm",))
def stabilising_ohm(stability_v: float, setting_a: float, relay_ohm: float) -> float:
    return max(stability_v / setting_a - relay_ohm, 0)


@formula("ratio * (setting_a + cts * magnetising_a)", "A", zero=("magnetising_a",))
def primary_sensitivity_a(ratio: float, setting_a: float, cts: int, magnetising_a: float) -> float:
    return ratio * (setting_a + cts * magnetising_a)


@formula("fault_a / ratio * (ct_ohm + 2 * lead_ohm + branch_ohm)", "V", zero=("lead_ohm", "branch_ohm"))
def prospective_v(fault_a: float, ratio: float, ct_ohm: float, lead_ohm: float, branch_ohm: float) -> float:
    """The voltage in an internal fault, if no CT saturated. The branch is the resistor and the relay."""
    return fault_a / ratio * (ct_ohm + 2 * lead_ohm + branch_ohm)


@formula("2 * sqrt(2 * knee_v * (prospective_v - knee_v))", "V")
def peak_v(knee_v: float, prospective_v: float) -> float:
    """The peak voltage across the CTs.

    Below twice the knee the formula no longer holds, and the sine's own peak is the bound.
    """
    if prospective_v < 2 * knee_v:
        return sqrt(2) * prospective_v
    return 2 * sqrt(2 * knee_v * (prospective_v - knee_v))
