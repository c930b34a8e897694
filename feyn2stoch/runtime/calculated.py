"""What lets a writer tell numbers from diagrams, before it has loaded the calculator."""


class Calculated:
    """The result of `series`, `simulate` or `exponents`."""
