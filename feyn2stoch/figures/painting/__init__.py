"""From drawings and results to a page: sheets, plots, and a painter for each format."""
