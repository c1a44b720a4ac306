"""A live lab under everything that a station meets, for a long time. docs/soak.md explains the verdicts."""
