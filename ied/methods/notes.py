"""What became of each method in a replay, in words."""

from collections.abc import Iterator

from ied.methods.building import Built
from ied.methods.method import VOLTAGES
from ied.models.data.declaration import FAILED


def troubles(built: Built, recorded_hz: float | None = None) -> Iterator[str]:
    """Notes on what kept each method from deciding. Call it after the record has been played."""
    for placed in built.placed:
        choice = placed.choice
        method = placed.choice.method
        nodes = [node for node in built.relay.table.nodes if node.reference in placed.nodes]
        who = f"the {'shadow' if placed.is_shadow else 'method'} {choice.name}"
        instead = ""
        if not placed.is_shadow:
            instead = f"; {'the classical stage decided in its place' if choice.declaration else 'it could not trip'}"
        if method.rate_hz and recorded_hz and recorded_hz < method.rate_hz:
            yield (
                f"{who} works on {method.rate_hz} samples a second, and the record has only {recorded_hz:g}: "
                "it lacks the high frequencies that the method looks for"
            )
        if any(node.status == FAILED for node in nodes):
            yield f"{who} was stopped by an error, such as an index out of range{instead}"
        elif not any(node.has_run or node.behaviour.literal == "off" for node in nodes):
            if VOLTAGES in method.needs:
                yield f"{who} did not run: it needs voltages that the record or its map lacks{instead}"
            elif choice.declaration:
                yield f"{who} did not run: it stayed blocked{instead}"
