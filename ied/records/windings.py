"""The windings that records and channel maps can name."""

from ied.models.equipment.transformer import Winding
from ied.models.errors import InputError
from ied.relay.nameplate import windings_of
from ied.relay.relay import Relay


def require_windings(relay: Relay) -> None:
    if not relay.bound_nodes.windings:
        raise InputError(f"{relay.model.name} has no winding with bound inputs; `ied check` says what is missing")


def winding_infos(relay: Relay) -> list[Winding]:
    """The relay's windings, in the order of its inputs. A relay without any is refused."""
    require_windings(relay)
    return list(windings_of(relay).values())
