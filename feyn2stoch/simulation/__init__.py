"""The Langevin equation, integrated."""
