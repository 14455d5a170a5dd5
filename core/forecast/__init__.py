"""Yield models, intervals, backtests and the model file."""
