"""The scorecard as text."""

from collections import Counter
from collections.abc import Iterator, Sequence

from ied.research.scoring.bounds import Share
from ied.research.scoring.card import DEADLINES_MS, IN_TIME_MS, RESPONSES, Score, Tally

HEADINGS = ("Method", "Kind", "Cases", "False trips", "Misses", "Median ms", "Worst ms")
_SUMMARY = ("Dependability", "% (95 % bounds)", "Security", "% (95 % bounds)", "Median ms", "P95 ms", "Worst ms")
_MOST_NAMED = 10
Table = list[tuple[str, ...]]


def rows(card: Sequence[Score]) -> Table:
    return [
        (score.method, kind, *_cells(tally))
        for score in card
        for kind, tally in (*score.kinds.items(), ("all", score.total))
    ]


def summary(card: Sequence[Score]) -> Table:
    """The scorecard's summary table, with its headings."""
    return [("Method", *_SUMMARY), *((score.method, *_summary_cells(score.total)) for score in card)]


def speeds(card: Sequence[Score]) -> Table:
    """The share of each kind's faults that are tripped within each time, with the headings."""
    table: Table = [("Method", "Kind", "Faults", *(f"% in {each:g} ms" for each in (*DEADLINES_MS, IN_TIME_MS)))]
    for score in card:
        for kind, tally in (*score.kinds.items(), ("all", score.total)):
            if tally.within_ms and tally.dependability:
                shares = (*tally.within_ms.values(), tally.dependability.share)
                table.append((score.method, kind, str(tally.dependability.cases), *(f"{100 * x:.1f}" for x in shares)))
    return table


def _times(*times_ms: float | None) -> list[str]:
    return ["-" if time_ms is None else f"{time_ms:.1f}" for time_ms in times_ms]


def _cells(tally: Tally) -> list[str]:
    judged = tally.cases - tally.not_applicable
    counts = [str(tally.false_trips), str(tally.misses)] if judged else ["n/a", "n/a"]
    cases = f"{judged} of {tally.cases}" if tally.not_applicable else str(judged)
    return [cases, *counts, *_times(tally.median_ms, tally.worst_ms)]


def _share_cells(share: Share | None, tally: Tally) -> list[str]:
    if share is None:
        return ["n/a" if tally.not_applicable else "-", "-"]
    return [f"{share.right}/{share.cases}", f"{100 * share.share:.1f} ({100 * share.low:.1f}-{100 * share.high:.1f})"]


def _summary_cells(tally: Tally) -> list[str]:
    shares = [*_share_cells(tally.dependability, tally), *_share_cells(tally.security, tally)]
    return [*shares, *_times(tally.median_ms, tally.p95_ms, tally.worst_ms)]


def _aligned(table: Table, names: int) -> Iterator[str]:
    """The first `names` columns go to the left."""
    widths = [max(map(len, column)) for column in zip(*table, strict=True)]
    for row in table:
        cells = enumerate(zip(row, widths, strict=True))
        yield "  ".join(cell.ljust(width) if column < names else cell.rjust(width) for column, (cell, width) in cells)


def _remarks(score: Score) -> Iterator[str]:
    wrong = [each for verdict in ("false trip", "miss") for each in score.outcomes if each.verdict == verdict]
    for outcome in wrong[:_MOST_NAMED]:
        when = "" if outcome.trip_s is None else f", {outcome.tripped_by} at {outcome.trip_s:.4f} s"
        yield f"  {outcome.verdict}: {outcome.case}{when}"
    if len(wrong) > _MOST_NAMED:
        yield f"  and {len(wrong) - _MOST_NAMED} more, which --json lists"
    for why, count in Counter(each.not_applicable for each in score.outcomes if each.not_applicable).items():
        yield f"  not applicable to {count} of {score.total.cases}: {why}"
    if failed := [each.case for each in score.outcomes if each.failed]:
        yield f"  stopped by an error, such as an index out of range, in {len(failed)}; the first is {failed[0]}"


def lines(card: Sequence[Score], detail: bool = False) -> Iterator[str]:
    """The table by kind, the cases that went wrong, the shares in time, and then the summary."""
    yield from _aligned([HEADINGS, *rows(card)], 2)
    for score in card:
        if remarks := list(_remarks(score)):
            yield f"\n{score.method}:"
            yield from remarks
    confusion: Table = [("Method", "Event", *map(str.capitalize, RESPONSES))]
    transformers: Table = [("Method", "Transformer", *_SUMMARY)]
    for score in card if detail else ():
        confusion += [(score.method, name, *map(str, counts.values())) for name, counts in score.confusion.items()]
        transformers += [(score.method, name, *_summary_cells(each)) for name, each in score.transformers.items()]
    for table, names in [(speeds(card), 2), (confusion, 2), (transformers, 2), (summary(card), 1)]:
        if len(table) > 1:
            yield ""
            yield from _aligned(table, names)
