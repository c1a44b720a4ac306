"""Voltage control of transformers that share a busbar."""
