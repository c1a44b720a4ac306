"""A whole IED without I/O: the tree, its nodes, and the rules for settings and controls."""
