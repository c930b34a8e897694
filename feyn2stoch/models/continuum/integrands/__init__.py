"""A block as a function of its proper times, for the integrator."""
