"""One file per command, which reads options, calls the API and hands the result to a writer."""
