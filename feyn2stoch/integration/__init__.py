"""Integrals over positive variables, by sampling, each with an honest error. No physics is here."""
