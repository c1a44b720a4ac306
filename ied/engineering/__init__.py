"""`ied check`, `ied settings`, `ied diagnose` and `ied deploy`."""
