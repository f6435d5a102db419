"""TIFF, page by page and tag by tag."""
