"""What each result says, as the blocks that the text and the LaTeX writer both set."""
