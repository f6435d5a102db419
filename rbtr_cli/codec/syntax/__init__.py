"""What the coded bits mean. Encoder and decoder share it, and the file format freezes it."""
