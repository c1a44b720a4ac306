"""The part of the restrained differential that decides on samples. Start reading at `element`."""
