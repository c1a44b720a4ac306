"""Breakers, disconnectors and their controllers."""
