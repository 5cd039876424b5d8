"""Drawings: a model becomes an outline, the outline is laid out on sheets, and the sheets are written."""
