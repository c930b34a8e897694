"""Values for any linear drift: at a point, and wave by wave on a lattice."""
