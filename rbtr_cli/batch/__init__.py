"""Many inputs: finding them, planning their outputs, and running them here or on a cluster."""
