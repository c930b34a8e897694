"""Series without diagrams, from the generator of the Langevin equation. All of it is exact."""
