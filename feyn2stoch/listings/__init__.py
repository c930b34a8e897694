"""The results of `enumerate`, `decompose` and `trees`, free of any output format."""
