"""The model file: one JSON document of plain values. Nothing in it is ever executed."""
