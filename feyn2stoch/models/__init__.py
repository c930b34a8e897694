"""Numbers. The series of a model by each route, its resummation, and the Langevin integrator."""
