"""Settings files: their format, and carrying them from and to a running IED."""
