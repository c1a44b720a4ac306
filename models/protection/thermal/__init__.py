"""Thermal overload (49), cooling and load shedding."""
