"""One file per command: read the options, call the library, hand the result to a writer."""
