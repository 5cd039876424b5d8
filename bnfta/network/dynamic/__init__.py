"""Dynamic gates, dependencies and chains, as independent Markov modules under static logic."""
