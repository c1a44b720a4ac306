"""Supervision of the CTs and VTs, and the contacts on the tank."""
