"""Putting new fields into an output layer, or back into the user's own."""
