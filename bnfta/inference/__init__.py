"""Compile a network, evaluate it, and bound its answers. Knows variables and unknowns, and no fault-tree words."""
