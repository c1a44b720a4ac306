"""Seeded fuzzers for every reader. `make fuzz` runs them at length, and test_fuzz.py briefly."""
