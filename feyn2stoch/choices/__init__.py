"""Which diagrams the options ask for, how they are written, and where the work runs."""
