"""Differential methods that judge by the voltages too, and abstain while those cannot be trusted."""
