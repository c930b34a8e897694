"""Critical exponents of the O(N) model, from its vertex functions at fixed dimension."""
