"""Voltage (27, 59), frequency (81) and volts per hertz (24)."""
