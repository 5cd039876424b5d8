"""How much each element matters to the top event."""
