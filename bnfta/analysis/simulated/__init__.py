"""Answers estimated from simulated histories."""
