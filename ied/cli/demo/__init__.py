"""`ied demo`: a real IED process, a simulated transformer, and what two clients see."""
