"""Noise variance, the choice of μ, and denoising."""
