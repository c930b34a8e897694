"""Feynman rules, stochastic rules, time integrals and the Taylor interpolation."""
