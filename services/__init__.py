"""One protocol or device to a module."""
