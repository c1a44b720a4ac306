"""The names and ratings by which records and channel maps know a relay's windings."""

import math

from ied.models.errors import InputError
from ied.records.channels import WindingInfo
from ied.relay.relay import Relay


def winding_infos(relay: Relay) -> list[WindingInfo]:
    """A winding goes by its RMXU's prefix, or else by that node's whole name."""
    prefixes = [hosted.node.prefix for hosted in relay.bound_nodes.windings]
    if not prefixes:
        raise InputError(f"{relay.model.name} has no winding with bound inputs; `ied check` says what is missing")
    infos = []
    for hosted in relay.bound_nodes.windings:
        node, rating = hosted.node, relay.settings.values(hosted)
        name = node.prefix if node.prefix and prefixes.count(node.prefix) == 1 else node.name
        infos.append(WindingInfo(name, rating.rated_v, rating.rated_va / (math.sqrt(3) * rating.rated_v)))
    return infos
