"""From a station description to SCL. `plan` says what an IED contains; `ied_section` and `templates` write it."""

from ied.scl.writer.scd import plan_station, write_scd

__all__ = ["plan_station", "write_scd"]
