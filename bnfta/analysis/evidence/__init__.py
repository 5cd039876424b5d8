"""What was observed. Every form of it, from a word to a log, becomes an `Observation` in `observations`."""
