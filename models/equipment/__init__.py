"""Primary equipment: vector groups, nameplates and what is connected to what."""
