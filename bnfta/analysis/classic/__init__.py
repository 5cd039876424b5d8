"""The classic methods, and how far off they are."""
