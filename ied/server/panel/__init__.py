"""The front panel. What it remembers is gathered here from the start; `api` is loaded once protection runs."""
