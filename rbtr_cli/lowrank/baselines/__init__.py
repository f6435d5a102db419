"""The published methods that we compare with, one a file. `steps` has what they share."""
