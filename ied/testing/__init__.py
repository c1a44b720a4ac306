"""A test bench and a lab for Python tests, and the pytest plugin. Every pytest run imports this: keep it empty."""
