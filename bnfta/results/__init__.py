"""Answers as rows, and as tables for people."""
