"""The primary equipment behind an SCL file: nameplates from the relays, and what each merging unit measures."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from ied.models.data.blocks import StreamControl
from ied.models.data.diagram import Diagram
from ied.models.data.tree import IedModel
from ied.records.channels.inputs import SLOTS
from ied.relay.binding import BoundNodes
from ied.relay.loading import load_relay
from ied.relay.nameplate import windings_of
from ied.relay.relay import Relay
from ied.scl.reader.document import Document
from ied.testset.injection.cts import ct_wiring
from ied.testset.injection.feeds import Feeds, Floats


@dataclass(frozen=True)
class PlantStream:
    """One SV stream of the plant, and what its channels measure."""

    stream: StreamControl
    rate_hz: int
    weights: Floats
    """From the plant's inputs, 8 to a winding, to the channels: [input, channel]."""
    blank: Floats
    """By channel: NaN where nothing is measured, and otherwise zero."""


@lru_cache(maxsize=2)
def models_of(document: Document) -> Mapping[str, IedModel]:
    """The model of every IED with a server.

    Building them is most of a lab's start, so they are shared: only read them.
    """
    return {name: document.model(name) for name in document.served}


@lru_cache(maxsize=2)
def relays_of(document: Document) -> Mapping[str, Relay]:
    """The relay of every IED that measures a winding. They are shared too, and never run."""
    return {
        name: load_relay(document, name, direct=True)
        for name, model in models_of(document).items()
        if any(node.ln_class == "RMXU" for node in model.nodes.values())
    }


def instruments(relay: Relay, ends: Mapping[str, int], count: int) -> Floats:
    """A relay's CTs and VTs, as weights [plant's input, relay's input], with 8 inputs to a winding.

    `ends` says which of the plant's `count` windings each RMXU measures.
    """
    windings = windings_of(relay)
    wiring = np.zeros((count, len(SLOTS), len(windings), len(SLOTS)))
    for number, (hosted, winding) in enumerate(windings.items()):
        if hosted.reference in ends:
            wiring[ends[hosted.reference], :, number] = ct_wiring(winding).T
    return wiring.reshape(count * len(SLOTS), len(windings) * len(SLOTS))


def merging_units(relays: Mapping[str, Relay], wirings: Mapping[str, Floats]) -> dict[str, PlantStream]:
    """The merging units, by their control blocks' references. `wirings` has each relay's `instruments`."""
    units: dict[str, PlantStream] = {}
    for name, relay in relays.items():
        if not (wiring := wirings[name]).any():
            continue
        feeds = Feeds(relay, np.asarray(wiring.any(axis=0)).reshape(-1, len(SLOTS)))
        for stream, rate_hz in feeds.rates_hz.items():
            weights = wiring @ feeds.matrix(stream).T
            if shared := units.get(stream.reference):
                weights = np.where(shared.weights.any(axis=0), shared.weights, weights)
            units[stream.reference] = PlantStream(stream, rate_hz, weights, np.where(weights.any(axis=0), 0, np.nan))
    return units


def runnable(models: Mapping[str, IedModel], diagram: Diagram) -> list[str]:
    """The IEDs that have a function to run, which leaves out merging units and other makers' publishers."""
    return [
        name
        for name, model in models.items()
        if not any(device.streams for device in model.devices)
        and any(not each.node.ln_class.startswith("L") for each in BoundNodes(model, diagram).running)
    ]
