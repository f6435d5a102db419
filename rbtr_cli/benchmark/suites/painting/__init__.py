"""The brush's delay."""
