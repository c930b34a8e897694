"""Where the vertices and edges of a diagram go. Lengths are in centimetres."""
