"""The flow of Langevin equations: power counting, one exact loop, and more loops by time orders."""
