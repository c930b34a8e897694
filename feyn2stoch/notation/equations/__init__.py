"""Langevin equations as people type them, and the theory that they give."""
