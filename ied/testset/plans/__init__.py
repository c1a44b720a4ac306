"""Relay tests from a plan: state sequences, ramps and searches of the differential curve, judged by GOOSE alone."""
