"""The flow that takes a mask: how cells are compared, and the membrane that joins them."""
