"""Exact inference on general tables, by eliminating one variable at a time."""
