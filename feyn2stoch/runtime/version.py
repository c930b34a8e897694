"""The versions of the program and of the documents that it writes."""

VERSION = "0.2.0"
FORMAT = 1
