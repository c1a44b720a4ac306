"""`ied diagnose`: a verdict from a laboratory's gas analysis, or from two frequency-response sweeps."""
