"""From the rows of a suite to its tables, targets and plot, and from those to Markdown and HTML."""
