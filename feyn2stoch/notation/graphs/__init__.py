"""Graphs as text: one reader for each notation."""
