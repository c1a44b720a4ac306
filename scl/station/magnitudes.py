"""Numbers in a station file that no equipment has, and that come of writing in another unit than the key's.

The limits lie well beyond real data, and well short of an error by a hundred or a thousand.
"""

from collections.abc import Iterator, Mapping

from ied.models.files.toml_source import Key
from ied.models.settings.matching import rated_current_a
from ied.scl.station.description import Station, TapChanger, Transformer, Winding

LEAST_STEP_PERCENT = 0.1
"""The finest tap changers have steps of about 0.3 %, and the coarsest, written as a fraction, 0.05."""
MOST_RANGE_PERCENT = 50
"""On both sides of neutral. Only furnace and rectifier transformers go so far, and then on one side."""
LEAST_OFF_CIRCUIT_PERCENT = 0.5
"""Off-circuit taps reach from 1 % to 10 %."""
MOST_CT_OVER_RATED = 500
"""A 4000 A CT in the diameter of a 400 kV station is 280 times the current of a 10 MVA transformer."""
MOST_RATED_OVER_CT = 100
"""For a winding whose own power is known. A tertiary's CT may be sized for no more than the station's supply."""
MOST_POWER_OVER_RATED = 10
"""No transformer passes so much, even into a short circuit of ordinary impedance."""
MOST_REFERENCE_ERROR = 100
"""A reference power is chosen near that of the windings."""
MOST_CT_LOSS_VA = 1000
"""In the secondary winding at rated current. The largest generator CTs lose about 400 VA."""
LONGEST_DELAY_S = 50
"""Of a network's definite-time relay. Sensitive earth-fault stages wait up to 30 s."""
LEAST_PICKUP_PU = 0.002
"""Of a network's phase relay, over the winding's rated current. That is 4 A on a 2000 A busbar."""
LEAST_TARGET_PU = 0.1
"""Of a voltage regulator. Targets lie near 1, and one in kV or secondary volts is far below."""

Doubt = tuple[Key, str]
"""Where it stands, and the cause with its remedy."""


def check_magnitudes(station: Station) -> None:
    for index, transformer in enumerate(station.transformers):
        for key, message in _of_transformer(transformer):
            raise station.error(("transformer", index, *key), message)
    lowest_kv = min(end.rated_kv for each in station.transformers for end in each.windings)
    for key, message in (*_of_network(station), *_of_settings(station.settings, lowest_kv)):
        raise station.error(key, message)


def _of_transformer(transformer: Transformer) -> Iterator[Doubt]:
    if transformer.tap_changer:
        yield from _of_taps(transformer.tap_changer)
    if 0 < (percent := transformer.study.off_circuit_percent) < LEAST_OFF_CIRCUIT_PERCENT:
        yield ("study", "off_circuit_percent"), _as_fraction("off_circuit_percent", percent)
    for position, winding in enumerate(transformer.windings):
        for key, message in (*_of_rating(transformer, winding), *_of_core(winding), *_of_relays(transformer, winding)):
            yield ("winding", position, *key), message
    yield from _of_settings(transformer.settings, min(each.rated_kv for each in transformer.windings))
    rated_mva = transformer.rated_mva
    reference_mva = transformer.reference_mva or rated_mva
    if max(reference_mva / rated_mva, rated_mva / reference_mva) > MOST_REFERENCE_ERROR:
        yield ("reference_mva",), f"reference_mva = {reference_mva:g} is far from {rated_mva:g} MVA; give both in MVA"
    for position, rule in enumerate(transformer.group_rules):
        if rule.mva and min(rule.mva) > MOST_POWER_OVER_RATED * rated_mva:
            cause = f"a transformer of {rated_mva:g} MVA never carries {min(rule.mva):g}"
            yield ("group_rule", position, "mva"), f"{cause}; give MVA, not kVA"


def _as_fraction(name: str, given: float) -> str:
    return f"{name} = {given:g} is too small for a percentage; for {100 * given:g} %, write {name} = {100 * given:g}"


def _of_taps(taps: TapChanger) -> Iterator[Doubt]:
    key = "tap_changer", "step_percent"
    if 0 < taps.step_percent < LEAST_STEP_PERCENT and not taps.step_degrees:  # a phase shifter's ratio hardly moves
        yield key, _as_fraction("step_percent", taps.step_percent)
    shorter, longer = sorted((taps.neutral - 1, taps.positions - taps.neutral))
    if taps.step_percent * shorter > MOST_RANGE_PERCENT:
        cause = f"step_percent = {taps.step_percent:g} takes the taps {taps.step_percent * longer:g} % from neutral"
        yield key, f"{cause}; give one step, not the whole range: perhaps {taps.step_percent / longer:.4g}"


def _of_settings(settings: Mapping[str, object], lowest_kv: float) -> Iterator[Doubt]:
    """Doubts about the settings whose own range is too wide to show a wrong unit."""
    for reference, given in settings.items():
        name = reference.partition(".")[2].partition(".")[0].casefold()
        for value in given if isinstance(given, list) else [given]:
            if not isinstance(value, int | float) or not value:
                continue
            if name in ("tapstep", "tapsteppct") and abs(value) < LEAST_STEP_PERCENT:
                yield ("settings", reference), _as_fraction(reference, value)
            if name == "bndctr" and 0 < value < LEAST_TARGET_PU * 1e3 * lowest_kv:
                cause = f"{reference} = {value:g} is in primary volts, and no winding is below {lowest_kv:g} kV"
                yield ("settings", reference), f"{cause}; for kV, write {1e3 * value:g}"


def _of_rating(transformer: Transformer, winding: Winding) -> Iterator[Doubt]:
    """The power, the voltage and the CT check each other."""
    mva = winding.rated_mva or transformer.rated_mva
    rated_a = rated_current_a(mva, winding.rated_kv)
    cause = f"{mva:g} MVA at {winding.rated_kv:g} kV is {rated_a:.4g} A, but the CT of {winding.name} is for"
    cause += f" {winding.ct_primary_a:g} A"
    if winding.ct_primary_a > MOST_CT_OVER_RATED * rated_a:
        yield ("rated_kv",), f"{cause}; give rated_kv in kV, not volts, and rated_mva in MVA"
    has_known_power = winding.rated_mva or winding in transformer.windings[:2]
    if has_known_power and rated_a > MOST_RATED_OVER_CT * winding.ct_primary_a:
        yield ("ct",), f"{cause}; give rated_mva in MVA, not kVA, rated_kv in kV, and ct in amperes"


def _of_core(winding: Winding) -> Iterator[Doubt]:
    if not (core := winding.ct_core):
        return
    secondary_a = winding.ct_secondary_a
    if core.resistance_ohm * secondary_a**2 > MOST_CT_LOSS_VA:
        cause = f"no CT of {secondary_a:g} A has a winding of {core.resistance_ohm:g} ohm"
        yield ("ct_core", "resistance_ohm"), f"{cause}; give ohms, not milliohms"
    if core.magnetising_a and core.magnetising_a >= secondary_a:
        cause = f"magnetising_a = {core.magnetising_a:g} would take all of the CT's {secondary_a:g} A"
        yield ("ct_core", "magnetising_a"), f"{cause}; for milliamperes, write {core.magnetising_a / 1e3:g}"


def _of_relays(transformer: Transformer, winding: Winding) -> Iterator[Doubt]:
    network = winding.network
    for name, relay in ("relay", network.relay), ("earth_relay", network.earth_relay):
        if relay and relay.curve == "definite" and relay.multiplier >= LONGEST_DELAY_S:
            cause = f"multiplier = {relay.multiplier:g} is a delay in seconds"
            yield ("network", name, "multiplier"), f"{cause}; for milliseconds, write {relay.multiplier / 1e3:g}"
    rated_a = rated_current_a(winding.rated_mva or transformer.rated_mva, winding.rated_kv)
    if network.relay and network.relay.pickup_a < LEAST_PICKUP_PU * rated_a:
        cause = f"pickup_a = {network.relay.pickup_a:g} is too small beside the {rated_a:.0f} A of {winding.name}"
        yield ("network", "relay", "pickup_a"), f"{cause}; give primary amperes, not kA or secondary ones"


def _of_network(station: Station) -> Iterator[Doubt]:
    """A load beside a source need not pass through any transformer."""
    total_mva = sum(each.rated_mva for each in station.transformers)
    transformed = {
        bus for each in station.transformers for end in each.windings if end is not each.supplied for bus in end.reaches
    }
    transformed -= {each.bus for each in station.sources}
    powers = [("load", at, "mw", each.bus, each.mw) for at, each in enumerate(station.loads)]
    powers += [("load", at, "mvar", each.bus, each.mvar or 0.0) for at, each in enumerate(station.loads)]
    powers += [("capacitor", at, "mvar", each.bus, each.mvar) for at, each in enumerate(station.capacitors)]
    for table, index, name, bus, power in powers:
        if bus in transformed and abs(power) > MOST_POWER_OVER_RATED * total_mva:
            cause = f"{name} = {power:g} is far beyond the {total_mva:g} MVA of all transformers"
            yield (table, index, name), f"{cause}; for k{name[1:].replace('w', 'W')}, write {power / 1e3:g}"
