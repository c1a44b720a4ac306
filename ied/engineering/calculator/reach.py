"""The sheet's distance zone through the transformer."""

from ied.engineering.calculator.sheet import Sheet
from ied.models.settings import distance

_NEEDS_LINE = "network = {line_zone1_ohm = 2}: the greatest reach, from the shortest line's first zone"


def add_reach(sheet: Sheet) -> None:
    transformer = sheet.transformer
    near = transformer.supplied
    far = transformer.regulated
    nodes = [name.removeprefix("PROT/") for name, node in sheet.nodes.items() if node.ln_class == "PDIS"]
    if not nodes and not far.network.line_zone1_ohm:
        return
    section = sheet.section(f"Distance (21) from {near.name} to the busbar of {far.name}, in primary ohms", *nodes)
    lowest_kv, highest_kv = (near.rated_kv * each for each in sheet.tap_range(near))
    percent = transformer.impedance_percent
    mva = transformer.rated_mva
    highest = lowest = section.work(distance.transformer_ohm.step("Transformer, at most", percent, highest_kv, mva))
    if lowest_kv < highest_kv:
        lowest = section.work(distance.transformer_ohm.step("Transformer, at least", percent, lowest_kv, mva))
        section.notes.append("The impedance in percent is taken to be the same on every tap.")
    least = section.work(distance.least_reach_ohm.step("Least reach", highest))
    reach = sheet.recommend(f"{near.name}PDIS1.PoRch", float(f"{least:.4g}"))
    if f"{near.name}PDIS1" in nodes:
        section.check("Covers the busbar", reach >= 0.999 * least, f"{reach:g} ohm against {least:.2f} ohm")
    if not (line_ohm := far.network.line_zone1_ohm):
        sheet.lacks(_NEEDS_LINE, far)
        return
    far_kv = far.rated_kv * sheet.tap_range(far)[1]
    most = section.work(distance.most_reach_ohm.step("Greatest reach", lowest, line_ohm, lowest_kv, far_kv))
    detail = f"from {least:.2f} to {most:.2f} ohm" if least < most else "no value fits; grade this zone by time"
    section.check("A reach fits", least < most, detail)
    if f"{near.name}PDIS1" in nodes and least < most:
        section.check("Short of the line's first zone", reach < most, f"{reach:g} ohm against {most:.2f} ohm")
