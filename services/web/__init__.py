"""The HTTP port: health probes and metrics."""
