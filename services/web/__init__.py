"""The HTTP port: health probes, metrics, and what the web pages have in common."""
