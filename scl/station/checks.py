"""What must hold between the values of a station file."""

from collections.abc import Iterator

from ied.models.files.toml_source import Key, suggestion
from ied.scl.station.description import Station, Stream, Transformer, Winding
from ied.scl.station.magnitudes import check_magnitudes
from ied.scl.station.matching import apply_scheme
from ied.scl.station.network_checks import check_network, connect_cascades
from ied.scl.station.values import PROFILES, Profile


def check(station: Station) -> None:
    """Raise the first mistake and collect warnings. Windings on one stream come to share its description."""
    _names(station)
    _profile(station, ("sv_profile",), station.sv_profile)
    _share_streams(station)
    check_magnitudes(station)
    connect_cascades(station)
    for index, transformer in enumerate(station.transformers):
        _vector_group(station, ("transformer", index, "vector_group"), transformer)
        apply_scheme(station, ("transformer", index), transformer)
        _tap_changer(station, ("transformer", index, "tap_changer"), transformer)
    _channels(station)
    check_network(station)
    _addresses(station)


def _windings(station: Station) -> Iterator[tuple[Key, Transformer, Winding]]:
    for index, transformer in enumerate(station.transformers):
        for table, ends in (("winding", transformer.windings), ("ct_set", transformer.ct_sets)):
            for position, winding in enumerate(ends):
                yield ("transformer", index, table, position), transformer, winding


def _names(station: Station) -> None:
    taken: set[str] = set()
    names: list[tuple[Key, str]] = [(("transformer", at), each.name) for at, each in enumerate(station.transformers)]
    for key, name in names + [(key, owner.label(winding)) for key, owner, winding in _windings(station)]:
        if name.casefold() in taken:
            raise station.error((*key, "name"), f"the name {name} is used twice; rename this {key[-2]}")
        taken.add(name.casefold())


def _profile(station: Station, key: Key, profile: Profile | None) -> None:
    if profile and station.frequency_hz not in profile.frequencies_hz:
        suitable = ", ".join(str(each) for each in PROFILES if station.frequency_hz in each.frequencies_hz)
        raise station.error(key, f"the profile {profile} is not for {station.frequency_hz} Hz; use one of {suitable}")


def _share_streams(station: Station) -> None:
    given: dict[str, dict[str, object]] = {}
    for key, transformer, winding in _windings(station):
        _profile(station, (*key, "sv", "profile"), winding.sv.profile)
        if winding.sv.ied or winding.sv.block:
            raise station.error(
                (*key, "sv"), "ied and block pick a stream of an existing SCD; use --into, or remove them"
            )
        svid = transformer.svid(winding)
        shared = given.setdefault(svid, {})
        for name in sorted(winding.sv.model_fields_set & Stream.model_fields.keys()):
            if shared.setdefault(name, getattr(winding.sv, name)) != getattr(winding.sv, name):
                raise station.error((*key, "sv", name), f"stream {svid} already has another {name}; give it only once")
    for _, transformer, winding in _windings(station):
        winding.sv = winding.sv.model_copy(update=given[transformer.svid(winding)])


def _vector_group(station: Station, key: Key, transformer: Transformer) -> None:
    group = transformer.vector_group
    connections = transformer.connections
    if len(connections) != len(transformer.windings):
        counts = f"{group} describes {len(connections)} windings but {transformer.name} has {len(transformer.windings)}"
        raise station.error(key, f"{counts}; list each one, and write a delta without terminals as +d")
    for winding, connection in zip(transformer.windings[1:], connections[1:], strict=True):
        if not connection.possible_after(connections[0]):
            cause = f"in {group}, the connection of {winding.name} cannot give clock number {connection.clock_number}"
            station.warn(key, f"{cause}; it is used as written, so check the nameplate")
    if transformer.windings[0].rated_kv < max(winding.rated_kv for winding in transformer.windings):
        first = transformer.windings[0].name
        station.warn(key, f"{group} is read in the order of the windings, but the first, {first}, is not the highest")


def _tap_changer(station: Station, key: Key, transformer: Transformer) -> None:
    if not (taps := transformer.tap_changer):
        return
    names = [winding.name for winding in transformer.windings]
    if taps.winding not in names:
        cause = f"{transformer.name} has no winding {taps.winding}"
        raise station.error((*key, "winding"), f"{cause}; {suggestion(taps.winding, names)}")
    for name, position in (("neutral", taps.neutral), ("position", taps.position)):
        if position and position > taps.positions:
            raise station.error((*key, name), f"{name} = {position} is not a position; use 1 to {taps.positions}")
    if taps.step_percent and not transformer.regulated.vt:
        station.warn(key, f"the regulated winding {transformer.regulated.name} has no VT, so Auto will stay blocked")


def _channels(station: Station) -> None:
    quantities: dict[tuple[str, int], str] = {}
    currents: dict[tuple[str, str, frozenset[int]], str] = {}
    for place, transformer, winding in _windings(station):
        key = (*place, "sv")
        svid = transformer.svid(winding)
        sv = winding.sv
        if not winding.vt and (sv.voltages or sv.neutral_voltage):
            raise station.error(key, f"{winding.name} has voltage channels but vt = false; remove one or the other")
        for name, terms in winding.channels.items():
            user = f"{name} of {winding.name}"
            channels = frozenset(map(abs, terms))
            for channel in sorted(channels):
                if channel > sv.size:
                    cause = f"{user} is channel {channel}, but stream {svid} has {sv.size}"
                    raise station.error(key, f"{cause}; set size or the channels, or vt = false if it has no voltages")
                if (other := quantities.setdefault((svid, channel), user))[0] != name[0]:
                    cause = f"channel {channel} of stream {svid} is both {other} and {user}"
                    raise station.error(key, f"{cause}; give the currents and voltages their own channels")
            is_phase_current = name in ("Ia", "Ib", "Ic")
            if is_phase_current and (other := currents.setdefault((transformer.name, svid, channels), user)) != user:
                cause = f"{other} and {user} are the same channel of stream {svid}"
                raise station.error(key, f"{cause}; give each its own, as in currents = [9, 10, 11]")


def _addresses(station: Station) -> None:
    hosts: dict[str, str] = {}
    appids: dict[int, str] = {}
    for index, transformer in enumerate(station.transformers):
        if transformer.ip and (owner := hosts.setdefault(transformer.ip, transformer.name)) != transformer.name:
            raise station.error(("transformer", index, "ip"), f"{owner} already has {transformer.ip}; choose another")
        for name, block in transformer.goose:
            key = ("transformer", index, "goose", name)
            user = f"the {name} GOOSE of {transformer.name}"
            if block.min_ms > block.max_ms:
                raise station.error(key, f"min_ms is above max_ms ({block.max_ms}); lower it, or raise max_ms")
            if block.appid is not None and (owner := appids.setdefault(block.appid, user)) != user:
                station.warn(key, f"{owner} also has appid {block.appid:#06x}; some subscribers need it to be unique")
