"""The Bayesian network, and translation into it."""
