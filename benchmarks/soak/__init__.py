"""A live lab under everything that a station meets, for a long time. docs/reference/soak.md explains the verdicts."""
