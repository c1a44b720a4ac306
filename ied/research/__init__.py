"""`ied simulate`, `ied score` and `ied train`."""
