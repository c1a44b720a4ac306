"""The primary equipment behind an SCL file: nameplates from the relays, and what each merging unit measures."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from ied.models.data.blocks import StreamControl
from ied.models.data.declaration import Feed
from ied.models.data.diagram import Diagram, Transformer
from ied.models.data.tree import IedModel
from ied.models.equipment.nameplate import Earthing, Nameplate, Taps, WindingPlate
from ied.models.errors import InputError
from ied.models.protection.differential.zone import ZoneKind
from ied.models.signal.winding import CtConnection
from ied.records.channels.inputs import SLOTS
from ied.relay.binding import Hosted, Hosting
from ied.relay.loading import load_relay
from ied.relay.relay import Relay
from ied.scl.reader.document import Document
from ied.testset.injection.cts import ct_wiring
from ied.testset.injection.feeds import Feeds, Floats

_EARTHING = {"yn": Earthing.STAR, "zn": Earthing.ZIGZAG, "d": Earthing.DELTA, "y": Earthing.NONE, "z": Earthing.NONE}


@dataclass(frozen=True)
class MergingUnit:
    stream: StreamControl
    rate_hz: int
    weights: Floats
    """From the plant's inputs, 8 to a winding, to the channels: [input, channel]."""
    blank: Floats
    """By channel: NaN where nothing is measured, and otherwise zero."""


@lru_cache(maxsize=2)
def models_of(document: Document) -> Mapping[str, IedModel]:
    """Of every IED with a server. Building them is most of a lab's start, so they are shared: only read them."""
    return {name: document.model(name) for name in document.served}


@lru_cache(maxsize=2)
def relays_of(document: Document) -> Mapping[str, Relay]:
    """Of every IED that measures a winding. They are shared too, and never run."""
    return {
        name: load_relay(document, name, direct=True)
        for name, model in models_of(document).items()
        if any(node.ln_class == "RMXU" for node in model.nodes.values())
    }


def nameplate(transformer: Transformer, relays: Mapping[str, Relay]) -> tuple[Nameplate, dict[str, str]]:
    """Also gives the winding, such as `T1.LV`, that each RMXU of its zone measures."""
    zones = [
        (relay, zone)
        for relay in relays.values()
        for zone in relay.hosting.providers(Feed.ZONE)
        if zone.reference in transformer.logical_nodes
    ]
    if not zones:
        raise InputError(f"transformer {transformer.name} has no nameplate: give it an LNode for a YPTR that runs")
    relay, zone = zones[0]
    ends = [end for binding in zone.inputs["winding"] if (end := relay.hosting.provider(binding))]
    if unmodelled := _unmodelled(relay, zone, ends):
        remedy = "test its relay with a record, by ied replay or ied inject"
        raise InputError(f"{transformer.name} cannot be simulated: there is no model of {unmodelled}; {remedy}")
    ordered: list[Hosted] = []
    for terminal in transformer.terminals:
        ordered += [end for end in ends if end.reference in terminal.logical_nodes][:1]
    if not len(ends) == len(set(ordered)) == len(transformer.terminals):
        raise InputError(f"each winding of {transformer.name} needs an LNode for one RMXU of {zone.reference}")
    ratings, rating = [relay.settings.values(end) for end in ordered], relay.settings.values(zone)
    earthings = _earthings(transformer.vector_group, [each.clock_number for each in ratings])
    windings = (WindingPlate(r.rated_v, r.clock_number, kind) for r, kind in zip(ratings, earthings, strict=True))
    taps = None
    if 0 < rating.tapped_end <= len(ends):
        taps = Taps(ordered.index(ends[rating.tapped_end - 1]), rating.positions, rating.neutral, rating.step)
    names = (f"{transformer.name}.{terminal.winding}" for terminal in transformer.terminals)
    plate = Nameplate(rating.reference_va, rating.impedance_percent / 100, tuple(windings), taps)
    return plate, {end.reference: name for end, name in zip(ordered, names, strict=True)}


def _unmodelled(relay: Relay, zone: Hosted, ends: list[Hosted]) -> str | None:
    """What an ordinary transformer's currents would show as a false differential current."""
    rating = relay.settings.values(zone)
    if rating.kind not in (ZoneKind.TRANSFORMER, ZoneKind.UNIT):
        return f"a machine, neutral-end CTs or a two-core phase shifter ({zone.reference}.ZoneTyp, from scheme)"
    if rating.step_degrees:
        return f"a phase shifter ({zone.reference}.TapAng, from step_degrees)"
    for end in ends:
        if relay.settings.values(end).connection == CtConnection.INSIDE_DELTA:
            return f"CTs inside a delta ({end.reference}.CTCon, from ct_connection or scheme)"
    return None


def _earthings(vector_group: str, clock_numbers: list[int]) -> list[Earthing]:
    """Without a vector group, an even clock number is an earthed star and an odd one a delta."""
    letters = re.findall(r"auto|a|[yz]n?|d", vector_group.lower().partition("+")[0])
    if len(letters) != len(clock_numbers) or letters[0] not in _EARTHING:
        return [Earthing.DELTA if number % 2 else Earthing.STAR for number in clock_numbers]
    return [_EARTHING.get(each, _EARTHING[letters[0]]) for each in letters]


def instruments(relay: Relay, ends: Mapping[str, int], count: int) -> Floats:
    """Its CTs and VTs, as weights [plant's input, relay's input], with 8 inputs to a winding.

    `ends` says which of the plant's `count` windings each RMXU measures.
    """
    windings = relay.hosting.windings
    wiring = np.zeros((count, len(SLOTS), len(windings), len(SLOTS)))
    for number, hosted in enumerate(windings):
        if hosted.reference in ends:
            wiring[ends[hosted.reference], :, number] = ct_wiring(relay.settings.values(hosted)).T
    return wiring.reshape(count * len(SLOTS), len(windings) * len(SLOTS))


def merging_units(relays: Mapping[str, Relay], wirings: Mapping[str, Floats]) -> dict[str, MergingUnit]:
    """By their control blocks' references. `wirings` has each relay's `instruments`."""
    units: dict[str, MergingUnit] = {}
    for name, relay in relays.items():
        if not (wiring := wirings[name]).any():
            continue
        feeds = Feeds(relay, np.asarray(wiring.any(axis=0)).reshape(-1, len(SLOTS)))
        for stream, rate_hz in feeds.rates_hz.items():
            weights = wiring @ feeds.matrix(stream).T
            if shared := units.get(stream.reference):
                weights = np.where(shared.weights.any(axis=0), shared.weights, weights)
            units[stream.reference] = MergingUnit(stream, rate_hz, weights, np.where(weights.any(axis=0), 0, np.nan))
    return units


def runnable(models: Mapping[str, IedModel], diagram: Diagram) -> list[str]:
    """The IEDs that have a function to run, which leaves out merging units and other makers' publishers."""
    return [
        name
        for name, model in models.items()
        if not any(device.streams for device in model.devices)
        and any(not each.node.ln_class.startswith("L") for each in Hosting(model, diagram).running)
    ]
