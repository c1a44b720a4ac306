"""What a scenario needs of a lab, whether its IEDs are processes or objects on a virtual clock."""

from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, NamedTuple, Protocol

from ied.models.data.attributes import Value

if TYPE_CHECKING:
    from ied.lab.plant import StationPlant


class StatusEvent(NamedTuple):
    time_s: float
    ref: str
    """The leaf's reference, such as `T1PROT/PTRC1.Tr.general`."""
    value: Value


def early_trips(events: Iterable[StatusEvent]) -> list[StatusEvent]:
    """What a lab keeps of its start, dated zero: the operations of protection, and their ends."""
    risen: set[str] = set()
    kept = []
    for each in events:
        if each.ref.endswith((".Tr.general", ".Op.general")) and (each.value or each.ref in risen):
            risen.add(each.ref)
            kept.append(each._replace(time_s=0.0))
    return kept


class UnreachableError(Exception):
    """The IED that holds the reference is not running."""


class Plantside(Protocol):
    """A plant and the IEDs that work on it, whoever runs them.

    A reference names a leaf, or a data object for its principal value.
    """

    @property
    def time_s(self) -> float: ...

    @property
    def plant(self) -> "StationPlant":
        """The plant, to be read and changed between calls of `advance`."""

    @property
    def http_ports(self) -> Mapping[str, int]:
        """The HTTP ports of the IEDs that serve a front panel."""

    @property
    def events(self) -> Sequence[StatusEvent]:
        """The `early_trips`, and every change of a status value since time zero. A live lab forgets the oldest."""

    @property
    def running(self) -> Mapping[str, bool]:
        """Whether each IED is running."""

    def read(self, reference: str) -> Value:
        """Read a value. Raises `UnreachableError`, as do `write` and `operate`. A cut link hinders none of them."""

    def write(self, reference: str, value: object) -> None:
        """Change a setting. Raises `InputError` if the IED refuses."""

    def operate(self, reference: str, value: object, check_interlock: bool = True) -> None:
        """Start a control, selecting first if need be, and do not wait for its end. Raises `Refused`."""


class Station(Plantside, Protocol):
    """A lab that runs its own IEDs, made from a document and `settings`, which is `--set` for all IEDs at once.

    A lab is a context manager. Once entered, every IED runs and measures, and the time is zero.
    """

    @property
    def mms_ports(self) -> Mapping[str, int]:
        """The MMS ports on 127.0.0.1, by IED. Empty in a lab without servers."""

    def advance(self, to_s: float, lead_in: bool = False) -> None:
        """Return at that time. `lead_in` announces a sudden change then, for a lab that does not always sample."""

    def kill(self, ied: str) -> None:
        """Stop an IED without warning, as a power cut would."""

    def restart(self, ied: str) -> None:
        """Restart an IED with the state that it had stored, and the run's settings. Its tap stays where it is."""

    def cut(self, ied: str) -> None:
        """Cut the GOOSE between an IED and the others. It still measures the plant and moves it."""

    def restore(self, ied: str) -> None: ...

    def lose_goose(self, share: float, seed: int = 0) -> None:
        """From now on, lose this share, 0 to 1, of all GOOSE frames."""
