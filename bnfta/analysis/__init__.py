"""The questions that users ask, answered in their own names."""
