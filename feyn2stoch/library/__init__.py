"""The public functions: their keywords, written out for editors, and handed on as options."""
