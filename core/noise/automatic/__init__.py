"""The Automatic method: a Gaussian model of graph frequencies × years, fitted to the data it denoises."""
