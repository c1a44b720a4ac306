"""Restricted earth fault (87N)."""
