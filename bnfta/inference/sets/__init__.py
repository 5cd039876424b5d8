"""Families of sets, read from a decision diagram: minimal solutions, their unions, and disjoint paths."""
