"""The differential's scheme and matching: what a station file implies, and what must hold."""

from typing import Final

from ied.models.files.toml_source import Key
from ied.models.settings import matching
from ied.scl.station.description import Scheme, Station, Transformer, Winding

MACHINES: tuple[Scheme, ...] = ("generator", "motor")
NODES: tuple[Scheme, ...] = (*MACHINES, "auto-neutral-cts", "phase-shifter-two-core")
"""Their first zone is a galvanic node, in which no core draws a current."""
_CT_SETS: dict[Scheme, tuple[int, int, str]] = {
    "auto-neutral-cts": (1, 1, "one ct_set, for the neutral end of each phase"),
    "phase-shifter-two-core": (1, 2, "a ct_set for the exciting unit's primary, and perhaps one for its secondary"),
}
_CT_SET_KEYS = ("name", "ct", "ct_core", "ct_connection", "reversed", "sv")
_INSIDE: Final = "inside-delta"


def zone_ends(transformer: Transformer) -> list[Winding]:
    """The ends of the first zone. A node leaves out a tertiary."""
    if transformer.scheme in NODES:
        return [*transformer.windings[:2], *transformer.ct_sets[:1]]
    return transformer.windings


def largest_mva(transformer: Transformer) -> float:
    return max(each.rated_mva or transformer.rated_mva for each in transformer.windings)


def reference_mva(transformer: Transformer) -> float:
    return transformer.reference_mva or largest_mva(transformer)


def reference_kv(transformer: Transformer, end: Winding) -> float:
    return (transformer.windings[0] if transformer.scheme in NODES else end).rated_kv


def ct_gain(end: Winding) -> float:
    return {"star": matching.STAR, _INSIDE: matching.INSIDE_DELTA}.get(end.ct_connection, matching.DELTA)


def matching_factors(transformer: Transformer) -> list[float]:
    """Each zone end's matching factor: its CTs' rating over the current that 1 per unit gives at their output."""
    mva = reference_mva(transformer)
    return [
        matching.matching_factor(
            end.ct_primary_a, matching.rated_current_a(mva, reference_kv(transformer, end)), ct_gain(end)
        )
        for end in zone_ends(transformer)
    ]


def apply_scheme(station: Station, key: Key, transformer: Transformer) -> None:
    """Check that the transformer suits its scheme, and fill in what the scheme implies and the file leaves out."""
    if need := _unmet_need(transformer):
        raise station.error((*key, "scheme"), f"the scheme {transformer.scheme} needs {need}")
    _ct_sets(station, key, transformer)
    _phase_shifter(station, key, transformer)
    if transformer.scheme == "auto-inside-delta":
        tertiary = transformer.windings[2]
        if tertiary.ct_connection != _INSIDE and "ct_connection" in tertiary.model_fields_set:
            cause = f"the scheme {transformer.scheme} has the CTs of {tertiary.name} inside the delta"
            raise station.error((*key, "winding", 2, "ct_connection"), f"{cause}; remove ct_connection")
        tertiary.ct_connection = _INSIDE
        keeps = all(each.ct_connection in ("star", _INSIDE) for each in transformer.windings)
        for winding in transformer.windings:
            if keeps and "zero_sequence" not in winding.model_fields_set:
                winding.zero_sequence = "keep"
    for position in range(len(transformer.windings)):
        _ct_connection(station, (*key, "winding", position), transformer, position)
        _zero_sequence(station, (*key, "winding", position, "zero_sequence"), transformer, position)
    _limits(station, key, transformer)


def _unmet_need(transformer: Transformer) -> str | None:
    scheme = transformer.scheme
    windings = transformer.windings
    connections = transformer.connections
    kinds = "".join(each.kind for each in connections)
    if scheme.startswith("auto-") and (kinds[:2] not in ("ya", "yy") or connections[1].clock_number):
        return "a vector group that starts with YNa0"
    if scheme == "auto-unloaded-tertiary" and len(windings) != 2:
        return "two windings; write the tertiary as in YNa0+d"
    if scheme in ("auto-inside-delta", "auto-outside-delta") and kinds[2:] != "d":
        return "a third winding in delta, as in YNa0d1"
    is_alike = len(windings) == 2 and windings[0].rated_kv == windings[1].rated_kv and not connections[1].clock_number
    if scheme in (*MACHINES, "phase-shifter-two-core") and not is_alike:
        return "two windings with the same rated_kv, and a vector group such as Yy0"
    return None


def _ct_sets(station: Station, key: Key, transformer: Transformer) -> None:
    least, most, wanted = _CT_SETS.get(transformer.scheme, (0, 0, "no ct_set"))
    if not least <= len(transformer.ct_sets) <= most:
        cause = f"the scheme {transformer.scheme} takes {wanted}"
        raise station.error((*key, "scheme"), f"{cause}, and {transformer.name} has {len(transformer.ct_sets)}")
    for position, each in enumerate(transformer.ct_sets):
        for name in sorted(each.model_fields_set - {"ct_primary_a", "ct_secondary_a", *_CT_SET_KEYS}):
            remedy = f"it takes {', '.join(_CT_SET_KEYS)}"
            raise station.error((*key, "ct_set", position, name), f"a ct_set has no {name}; {remedy}")
        if each.ct_connection == _INSIDE:
            raise station.error((*key, "ct_set", position, "ct_connection"), "a ct_set has no delta to be inside")
        each.rated_kv = transformer.windings[0].rated_kv


def _phase_shifter(station: Station, key: Key, transformer: Transformer) -> None:
    taps = transformer.tap_changer
    if (transformer.scheme == "phase-shifter") != bool(taps and taps.step_degrees):
        cause = 'scheme = "phase-shifter" and a tap_changer with step_degrees go together'
        raise station.error((*key, "tap_changer" if taps else "scheme"), f"{cause}; give both or neither")
    if taps and not taps.step_percent and not transformer.scheme.startswith("phase-shifter"):
        raise station.error((*key, "tap_changer"), "this tap_changer has no step_percent; add it")
    if (len(transformer.ct_sets) == 2) != (transformer.series_unit is not None):
        cause = "a two-core phase shifter's secondary zone needs a second ct_set and series_unit = {turns_ratio = ...}"
        raise station.error((*key, "series_unit"), f"{cause}; give both or neither")


def _ct_connection(station: Station, key: Key, transformer: Transformer, position: int) -> None:
    winding = transformer.windings[position]
    connections = transformer.connections
    if winding.ct_connection == _INSIDE and (connections[position].kind, connections[0].kind) != ("d", "y"):
        cause = f"{_INSIDE} is for a delta after a first winding in star, which {winding.name} is not"
        raise station.error((*key, "ct_connection"), f"{cause}; check the vector group")


def _zero_sequence(station: Station, key: Key, transformer: Transformer, position: int) -> None:
    winding = transformer.windings[position]
    connection = transformer.connections[position]
    is_earthed = connection.earthed or winding.earthing_transformer
    if winding.zero_sequence == "correct":
        if cause := _cannot_correct(transformer, winding, is_earthed, position):
            raise station.error(key, f'{winding.name} cannot correct zero sequence: {cause}; or use "remove"')
        return
    balances = transformer.scheme in NODES or (
        not winding.earthing_transformer
        and any(each.ct_connection == _INSIDE for each in transformer.windings)
        and all(each.zero_sequence == "keep" and "delta-" not in each.ct_connection for each in transformer.windings)
    )
    if transformer.scheme in NODES and winding.earthing_transformer and position < 2:
        raise station.error(key[:-1], f"the scheme {transformer.scheme} allows no earthing transformer in its zone")
    is_kept = winding.zero_sequence == "keep" and "delta-" not in winding.ct_connection
    if is_kept and not balances and (is_earthed or winding.ct_connection == _INSIDE):
        earth = "has an earthing transformer" if winding.earthing_transformer else "carries zero sequence"
        cause = f"{winding.name} {earth} that the other ends do not balance, so an external earth fault can trip"
        station.warn(key, f'{cause}; use zero_sequence = "remove", unless its neutral is isolated')


def _cannot_correct(transformer: Transformer, winding: Winding, is_earthed: bool, position: int) -> str | None:
    kinds = [each.kind for each in transformer.connections]
    if transformer.scheme in NODES:
        return f"the scheme {transformer.scheme} compares each phase as it is; leave the key out"
    if position < 2 and (kinds[1] == "a" or transformer.scheme.startswith("auto-")):
        return "an autotransformer's sides share one neutral; choose the scheme auto-neutral-cts"
    if not is_earthed:
        return "it has no earthed neutral; check the vector group"
    if winding.ct_connection != "star":
        return "its CTs are not in star; check ct_connection"
    if winding.sv.neutral_current is None:
        return "channel 4 is often only the sum of the phases; give the neutral CT's as sv.neutral_current"
    return None


def _limits(station: Station, key: Key, transformer: Transformer) -> None:
    factors = matching_factors(transformer)
    if not (rule := matching.broken_limit(factors, transformer.matching_limits == "strict")):
        return
    listed = ", ".join(f"{end.name} {factor:.3f}" for end, factor in zip(zone_ends(transformer), factors, strict=True))
    message = f"the CTs' ratings over the reference currents are {listed}, and {rule}; check ct, or set reference_mva"
    if transformer.matching_limits == "warn":
        station.warn(key, message)
    elif transformer.matching_limits != "none":
        raise station.error((*key, "matching_limits"), message)
