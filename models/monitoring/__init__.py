"""Measurement and supervision."""
