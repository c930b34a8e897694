"""All the graphs of a vertex content, each once, and estimates of their number."""
