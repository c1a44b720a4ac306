"""`ied settings`: a station description's setting sheets."""

from ied.engineering.calculator.backup import add_backup
from ied.engineering.calculator.conventional import add_conventional
from ied.engineering.calculator.cts import add_cts
from ied.engineering.calculator.differential import add_differential, add_matching
from ied.engineering.calculator.earth import add_earth_faults
from ied.engineering.calculator.fuses import add_fuses
from ied.engineering.calculator.reach import add_reach
from ied.engineering.calculator.sheet import Sheet
from ied.scl.station import Station
from ied.scl.writer.scd import plan_station


def calculate(station: Station, conventional: bool = False) -> list[Sheet]:
    """One for each transformer. Raises InputError wherever `ied new` would."""
    sheets = [Sheet(station, *each) for each in zip(station.transformers, plan_station(station), strict=False)]
    parts = [add_matching, add_differential, add_cts, add_backup, add_earth_faults, add_reach, add_fuses]
    for sheet in sheets:
        for add in [*parts, add_conventional] if conventional else parts:
            add(sheet)
    return sheets
