"""Reading the files that users write. It is here because both `scl` and `services` read some."""
