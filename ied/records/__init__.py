"""How a record's channels map to a relay's inputs."""
