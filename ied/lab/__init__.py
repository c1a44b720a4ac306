"""A whole station in a closed loop with its plant: live or on a virtual clock, scripted by a scenario."""
