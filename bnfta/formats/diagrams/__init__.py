"""Causality diagrams: equations, GraphML, DOT, draw.io, and networkx graphs."""
