"""Fuzzy numbers, their cuts and scores, and the pooling of opinions."""
