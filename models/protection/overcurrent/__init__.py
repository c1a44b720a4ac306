"""Phase, earth and negative-sequence overcurrent, with direction and reverse blocking."""
