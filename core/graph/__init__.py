"""Neighbours, metric learning and the similarity graph."""
