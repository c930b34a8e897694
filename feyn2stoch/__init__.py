"""Feynman and stochastic diagrams of scalar field theories."""
