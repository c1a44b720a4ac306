"""An IEC 61850 transformer IED for laboratories. The names here are the public Python API."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from ied.engineering.checking import Report, check
    from ied.lab.station import StatusEvent
    from ied.methods.interface import Decision, Sample, Shape
    from ied.models.data.commands import Action, Command, Refused
    from ied.models.data.enums import AddCause, Behaviour, Originator, Position, Step
    from ied.models.errors import InputError
    from ied.playback import Replayed, replay
    from ied.relay.events import Event
    from ied.server.service import Ied
    from ied.services.mms.client.errors import MmsError, RequestRefused, ServerUnreachable
    from ied.services.mms.client.readings import Reading
    from ied.services.mms.contract import MmsOptions, TlsOptions
    from ied.services.mqtt.options import MqttOptions
    from ied.testing.bench import Bench
    from ied.testing.lab import Lab
    from ied.testing.rig import Shot
    from ied.testing.starter import Starter
    from ied.testset.injection.playing import Injected, inject
    from ied.testset.injection.states import Quantities, State
    from ied.testset.mms_client import MmsClient

__all__ = [
    "Action",
    "AddCause",
    "Behaviour",
    "Bench",
    "Command",
    "Decision",
    "Event",
    "Ied",
    "Injected",
    "InputError",
    "Lab",
    "MmsClient",
    "MmsError",
    "MmsOptions",
    "MqttOptions",
    "Originator",
    "Position",
    "Quantities",
    "Reading",
    "Refused",
    "Replayed",
    "Report",
    "RequestRefused",
    "Sample",
    "ServerUnreachable",
    "Shape",
    "Shot",
    "Starter",
    "State",
    "StatusEvent",
    "Step",
    "TlsOptions",
    "check",
    "inject",
    "replay",
]
_HOMES = (
    "ied.models.errors",
    "ied.models.data.commands",
    "ied.models.data.enums",
    "ied.services.mms.contract",
    "ied.services.mms.client.errors",
    "ied.services.mms.client.readings",
    "ied.services.mqtt.options",
    "ied.testset.mms_client",
    "ied.relay.events",
    "ied.methods.interface",
    "ied.engineering.checking",
    "ied.playback",
    "ied.server.service",
    "ied.testset.injection.playing",
    "ied.testset.injection.states",
    "ied.testing.bench",
    "ied.testing.starter",
)


def __getattr__(name: str) -> Any:
    """Imported on first use, so that the command line starts without Numba."""
    for home in _HOMES if name in __all__ else ():
        if hasattr(module := import_module(home), name):
            return getattr(module, name)
    raise AttributeError(f"module 'ied' has no attribute {name!r}")
