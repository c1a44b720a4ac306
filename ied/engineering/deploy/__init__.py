"""Manifests that run the IEDs of an SCL file as containers."""
