"""What a relay and its plant compute: no I/O, no clock, no threads."""
