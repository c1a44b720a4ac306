"""The compiled loop, and the Python that builds it and talks to it."""
