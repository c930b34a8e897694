"""The value of a stochastic diagram in floats, for any space with finitely many modes."""
