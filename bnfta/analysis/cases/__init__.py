"""Many units diagnosed at once."""
