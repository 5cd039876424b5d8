"""Exact inference by binary decision diagrams: circuit, modules, order, build, evaluate."""
