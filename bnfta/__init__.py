"""Fault trees, causality diagrams and dynamic fault trees with fuzzy data, solved as Bayesian networks."""
