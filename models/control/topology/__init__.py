"""What follows from the positions of the switches: busbar groups, interlocks and setting groups."""
