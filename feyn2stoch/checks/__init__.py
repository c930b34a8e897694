"""The comparisons behind `verify`."""
