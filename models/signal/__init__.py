"""Alignment, phasors and frequency."""
