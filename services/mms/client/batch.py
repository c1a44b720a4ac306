"""Reading many variables in few requests."""

from collections import Counter
from collections.abc import Iterable

from ied.models.data.attributes import Attribute, Value
from ied.services.mms.client.directory import Directory
from ied.services.mms.client.errors import MmsError, ServerUnreachable

MIN_VARIABLES = 3
"""From this many of a node's variables on, one long answer takes less time than a round trip for each."""
_PLAIN_DATA = ("ST", "MX", "SP", "SG", "SE", "CF", "DC")
"""The constraints that may be read whole. Reading CO would select every control of the node."""

Source = tuple[str, str]
"""A variable's reference and constraint."""


class Batch:
    """Reads each variable once. Where many of a node are wanted, it asks for all that the node has under their FC."""

    def __init__(self, directory: Directory, wanted: Iterable[Source]) -> None:
        self._directory = directory
        self._counts = Counter((reference.partition(".")[0], fc) for reference, fc in set(wanted))
        self._fetched: dict[Source, dict[str, Value]] = {}

    def around(self, leaf: Attribute, source: Source) -> dict[str, Value]:
        """The values of a variable, from one answer. If the node's lacks `leaf`, the variable's own says why."""
        reference, fc = source
        values = self._of_node(reference.partition(".")[0], fc)
        if leaf.reference in values:
            return values
        if source not in self._fetched:
            self._fetched[source] = self._directory.read(reference, fc)
        return self._fetched[source]

    def _of_node(self, node: str, fc: str) -> dict[str, Value]:
        if fc not in _PLAIN_DATA or self._counts[node, fc] < MIN_VARIABLES:
            return {}
        if (node, fc) not in self._fetched:
            try:
                self._fetched[node, fc] = self._directory.read_node(node, fc)
            except ServerUnreachable:
                raise
            except MmsError:  # too long for one message, or a part is refused
                self._fetched[node, fc] = {}
        return self._fetched[node, fc]
