"""The versions of the program and of the documents that it writes."""

VERSION = "0.4.0"
FORMAT = 2
"""Of a document that holds fields or sources. All others say 1, which older versions read."""
