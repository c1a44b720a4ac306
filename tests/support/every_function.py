"""A station file with every function that its transformer can have."""

import json
import re

from ied.models.errors import InputError
from ied.scl.station import parse_station
from ied.scl.writer.functions import FUNCTIONS
from ied.scl.writer.scd import plan_station


def with_every_function(text):
    """`text` ends in its only transformer's table. Every node is switched on."""
    names = [each.name for each in FUNCTIONS if not each.always]
    while True:
        asking = f"{text}\nfunctions = {json.dumps(names)}\n"
        try:
            nodes = plan_station(parse_station(asking))[0].nodes
            break
        except InputError as error:
            names.remove(re.match(r"[\w-]+", error.cause)[0])
    modes = (f'"{name}.Mod" = "on"' for name, node in nodes.items() if "Mod" in node.points)
    return f"{asking}settings = {{{', '.join(modes)}}}\n"
