"""The sub-cycle element: the part of the restrained differential that decides on samples. Start at `element`."""
