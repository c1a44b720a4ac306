"""Results as Markdown, to paste into docs/reference/performance.md."""


def head(*columns):
    print(f"\n| {' | '.join(columns)} |\n|{'---|' * len(columns)}", flush=True)


def row(*cells):
    print("|" + "".join(f" {cell} |" if cell != "" else " |" for cell in cells), flush=True)


def targets():
    head("Figure", "Measured", "Target", "Result")


def target(figure, measured, wanted, is_met):
    row(figure, measured, wanted, "met" if is_met else "**missed**")


def under(figure, value, limit, unit, digits=1):
    target(figure, f"{value:.{digits}f} {unit}", f"under {limit:g} {unit}", value < limit)
