"""Simulated primary plant: a whole station, and the transients of one transformer."""
