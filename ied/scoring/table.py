"""The scorecard as text."""

from collections.abc import Iterator, Sequence

from ied.scoring.card import Score, Tally

HEADINGS = ("Method", "Kind", "Cases", "False trips", "Misses", "Median ms", "Worst ms")
_MOST_NAMED = 10


def rows(card: Sequence[Score]) -> list[tuple[str, ...]]:
    return [
        (score.method, kind, *_cells(tally))
        for score in card
        for kind, tally in (*score.kinds.items(), ("all", score.total))
    ]


def _cells(tally: Tally) -> list[str]:
    times = ["-" if time_ms is None else f"{time_ms:.1f}" for time_ms in (tally.median_ms, tally.worst_ms)]
    return [str(tally.cases), str(tally.false_trips), str(tally.misses), *times]


def lines(card: Sequence[Score]) -> Iterator[str]:
    """The table, and then the cases that went wrong."""
    table = [HEADINGS, *rows(card)]
    widths = [max(map(len, column)) for column in zip(*table, strict=True)]
    for row in table:
        yield "  ".join(f"{cell:{align}{width}}" for cell, align, width in zip(row, "<<>>>>>", widths, strict=True))
    for score in card:
        wrong = [each for verdict in ("false trip", "miss") for each in score.outcomes if each.verdict == verdict]
        if wrong:
            yield f"\n{score.method}:"
        for outcome in wrong[:_MOST_NAMED]:
            when = "" if outcome.trip_s is None else f", {outcome.tripped_by} at {outcome.trip_s:.4f} s"
            yield f"  {outcome.verdict}: {outcome.case}{when}"
        if len(wrong) > _MOST_NAMED:
            yield f"  and {len(wrong) - _MOST_NAMED} more, which --json lists"
