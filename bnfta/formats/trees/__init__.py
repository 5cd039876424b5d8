"""Fault-tree formats: Open-PSA, Galileo and Storm's JSON."""
