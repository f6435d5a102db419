"""From coded values to pixels. Encoder and decoder share it, and the file format freezes it."""
