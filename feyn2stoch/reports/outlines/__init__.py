"""What each result says, as the elements that the text and the LaTeX writer both set."""
