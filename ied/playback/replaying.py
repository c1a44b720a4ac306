"""From an SCL file, a record and the chosen methods to what the IED did."""

from collections.abc import Mapping, Sequence
from os import PathLike
from pathlib import Path

from ied.methods import Named
from ied.methods.building import Built, Chosen, build
from ied.methods.notes import troubles
from ied.methods.recordings import tell_recorded_rate
from ied.models.errors import InputError
from ied.playback.player import Player
from ied.playback.results import Replayed
from ied.realtime.progress import announcing
from ied.records import conditions
from ied.records.channels import ChannelMap, match_channels
from ied.records.windings import winding_infos
from ied.relay.loading import choose_ied
from ied.relay.relay import Relay
from ied.scl.source import Source, open_document
from ied.services import comtrade
from ied.services.capture import is_capture, read_capture

_LONGEST_RECORD_S = 3600


def map_record(relay: Relay, record: comtrade.Record, maps: Sequence[str], scales: Sequence[str]) -> ChannelMap:
    if record.times_s[-1] > _LONGEST_RECORD_S:
        raise InputError(f"the record lasts more than {_LONGEST_RECORD_S} s; cut it into shorter ones", record.path)
    return match_channels(record, winding_infos(relay), maps, scales)


def replay(
    source: Source,
    record: str | PathLike[str],
    name: str | None = None,
    *,
    maps: Sequence[str] = (),
    scales: Sequence[str] = (),
    settings: Mapping[str, object] | None = None,
    method: Named | None = None,
    shadows: Sequence[Named] = (),
    trace: bool = False,
) -> Replayed:
    """Run a COMTRADE record or a capture through a fresh IED, and return every change of a status value."""
    document = open_document(source)
    path = Path(record)
    capture = is_capture(path)
    if capture and (maps or scales):
        raise InputError("a capture is bound by the SCL file: --map and --scale apply to COMTRADE only", path)
    name = choose_ied(document, name)
    chosen = Chosen.named(method, shadows)
    results: list[Replayed] = []
    for part in [chosen] if capture else chosen.by_rate():
        built = build(document, name, part, chosen.settings_of(part, settings or {}), direct=not capture)
        player = Player(built.relay, path, trace and not results)
        read = None if capture else comtrade.read(path)
        for instance in built.relay.slow_nodes:
            instance.spare_unread_work()
        with announcing():
            if read:
                _play_record(player, read, maps, scales)
            else:
                player.play_capture(read_capture(path))
        results.append(player.finish())
        _add_methods(results[0], results[-1], built, read.rate_hz if read else None)
    return results[0]


def _add_methods(result: Replayed, played: Replayed, built: Built, recorded_hz: float | None) -> None:
    """Add the methods' notes and shadows. `played` may be another run than `result`: only its shadows then count."""
    result.notes += [*built.whereabouts(), *built.left_out, *troubles(built, recorded_hz)]
    for placed in (each for each in built.placed if each.is_shadow):
        events = [each for each in played.events if each.ref.partition(".")[0] in placed.nodes]
        if any(node.has_run for node in built.relay.table.nodes if node.reference in placed.nodes):
            operated = (each.time_s for each in events if each.value and each.ref.endswith(".Op.general"))
            result.shadows[placed.choice.name] = next(operated, None)
        if played is not result:
            result.events = sorted([*result.events, *events], key=lambda each: each.time_s)


def _play_record(player: Player, record: comtrade.Record, maps: Sequence[str], scales: Sequence[str]) -> None:
    relay = player.relay
    notes = player.result.notes
    channels = map_record(relay, record, maps, scales)
    if channels.automatic:
        notes += channels.describe()
    if record.nominal_hz and abs(record.nominal_hz - relay.nominal_hz) > 5:
        notes.append(f"the record is for {record.nominal_hz:g} Hz, and the IED for {relay.nominal_hz:g} Hz")
    notes += tell_recorded_rate(relay, record)
    player.play_samples(channels.samples(relay.streams.rate_hz), record.start_ns, conditions.follow(relay, record))
