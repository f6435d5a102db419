"""The encoder's choices. No decoder needs them, so they may change in any release."""
