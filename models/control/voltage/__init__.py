"""One transformer's voltage control: the measurement, the band and the tap changer."""
