"""Fitting the windings of a station file to the streams of an existing SCD."""

from collections import Counter
from typing import Any

from ied.models.errors import InputError
from ied.models.files.toml_source import Key
from ied.scl.station.description import SampledValues, Station, Transformer, Winding
from ied.scl.writer.offers import OfferedStream

_QUANTITIES = (("currents", "neutral_current", "A"), ("voltages", "neutral_voltage", "V"))
_MOST_LISTED = 40


class Fitting:
    def __init__(self, streams: list[OfferedStream], file: str) -> None:
        self._streams = streams
        self._file = file
        self.chosen: dict[str, OfferedStream] = {}
        """The chosen streams, by what `fit` leaves in each winding's svid: the block's reference, where svIDs repeat.
        """

    def fit(self, station: Station) -> None:
        """Give every winding its stream and explicit channels."""
        repeats = Counter(each.control.sv_id for each in self._streams)
        sensors: list[tuple[Key, Winding, str, set[str], bool]] = []
        for index, transformer in enumerate(station.transformers):
            for position, winding in enumerate(transformer.windings):
                key: Key = ("transformer", index, "winding", position, "sv")
                stream = self._stream(station, key, transformer, winding)
                given = winding.sv
                control = stream.control
                svid = control.sv_id if control.sv_id and repeats[control.sv_id] == 1 else control.reference
                self.chosen[svid] = stream
                if not (stream.numbers("V") or given.voltages or "vt" in winding.model_fields_set):
                    winding.vt = False
                channels = self._channels(station, key, winding, stream)
                winding.sv = SampledValues().model_copy(update={"svid": svid, "size": len(control.channels)} | channels)
                for name, _, _ in _QUANTITIES:
                    used = {control.channels[abs(at) - 1].reference for each in channels[name] or () for at in each}
                    sensors.append((key, winding, name, used, getattr(given, name) is None))
        for key, winding, name, used, is_default in sensors:
            for _, other, _, theirs, _ in sensors if is_default else ():
                if other is not winding and used & theirs:
                    cause = f"the {name} of {winding.name} would be the same sensors as those of {other.name}"
                    remedy = f"give {name} = [...]" + (", or vt = false" if name == "voltages" else "")
                    raise self._error(station, key, f"{cause}; {remedy}")

    def _error(self, station: Station, key: Key, message: str) -> InputError:
        lines = [f"\n  {each}" for each in self._streams[:_MOST_LISTED]]
        more = ""
        if len(lines) < len(self._streams):
            more = f"\n  and {len(self._streams) - len(lines)} more"
        return station.error(key, f"{message}. The streams of {self._file}:{''.join(lines)}{more}")

    def _stream(self, station: Station, key: Key, transformer: Transformer, winding: Winding) -> OfferedStream:
        given = {name: value for name, value in winding.sv if name in winding.sv.model_fields_set}
        found = self._streams
        for name in sorted(given.keys() & _facts(found[0], station).keys(), reverse=True):
            wanted = str(given[name])
            found = [each for each in found if wanted in map(str, _facts(each, station)[name])]
            if not found:
                raise self._error(station, (*key, name), f"no stream fits {winding.name} with {name} = {wanted}")
        found = [each for each in found if each.control.sv_id == transformer.label(winding)] or found
        if len(found) > 1:
            remedy = "choose one with svid, or with ied and block"
            raise self._error(station, key, f"{len(found)} streams could feed {winding.name}; {remedy}")
        return found[0]

    def _channels(self, station: Station, key: Key, winding: Winding, stream: OfferedStream) -> dict[str, Any]:
        """A winding's channels in a stream.

        Three or four of a kind are phases A, B and C and the neutral. Of more, nothing is assumed.
        """
        channels: dict[str, Any] = {}
        for name, neutral_name, unit in _QUANTITIES:
            phases = getattr(winding.sv, name)
            neutral = getattr(winding.sv, neutral_name)
            numbers = stream.numbers(unit)
            if phases is None and (unit == "A" or winding.vt):
                if len(numbers) not in (3, 4):
                    cause = f"the stream of {winding.name} has {len(numbers)} {name}"
                    remedy = f"give {name} = [...] for phases A, B and C" + (", or vt = false" if unit == "V" else "")
                    raise self._error(station, key, f"{cause}; {remedy}")
                ordered = stream.by_phase(numbers) or numbers[:3]
                phases = [(each,) for each in ordered]
                neutral = neutral or tuple(each for each in numbers if each not in ordered) or None
            for number in (abs(term) for terms in (*(phases or ()), neutral or ()) for term in terms):
                if number not in numbers:
                    cause = f"channel {number} is not one of the {name} in the stream of {winding.name}"
                    raise self._error(station, (*key, name), f"{cause}; choose channels marked ({unit})")
            used = [abs(term) for terms in phases or () for term in terms]
            if len(used) == 3 and (named := stream.by_phase(used)) not in (None, used):
                cause = f"by their names in {self._file}, phases A, B and C of {winding.name} are channels {named}"
                station.warn((*key, name), f"{cause}; check the order of its {name}")
            channels |= {name: phases, neutral_name: neutral}
        return channels


def _facts(stream: OfferedStream, station: Station) -> dict[str, tuple[object, ...]]:
    """For each key of `sv` that describes a stream, the values that are true of this one."""
    control = stream.control
    address = stream.unit.stream.address
    return {
        "svid": (control.sv_id,),
        "ied": (stream.unit.ied.name,),
        "block": (control.name, stream.block),
        "appid": (address.appid,),
        "mac": (address.mac,),
        "vlan": (address.vlan,),
        "conf_rev": (control.conf_rev,),
        "size": (len(control.channels),),
        "profile": (f"{control.rate_hz(station.frequency_hz)}x{control.samples_per_frame}",),
    }
