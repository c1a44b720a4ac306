"""Protection functions, one to a file."""
