"""Differential methods compared on the same cases."""
