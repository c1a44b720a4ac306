"""The simulated station: a phasor network of transformers and busbars, and its transient waveforms."""
