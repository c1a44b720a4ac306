"""Tap changer, voltage regulator and switching."""
