"""The transformer differential (87T): its zone, its stages and their restraints."""
