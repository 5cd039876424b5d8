"""A seeded event simulator. It works straight from the model, and shares no solving code with the exact engines."""
