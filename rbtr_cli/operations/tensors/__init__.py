"""What the operations do to a tensor: an array of any order, held whole."""
