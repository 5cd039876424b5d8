"""What a diagnosis adds: the most probable explanations, and what to inspect next."""
