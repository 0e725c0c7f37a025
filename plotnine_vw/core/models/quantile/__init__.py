"""Quantile regression, which the engine smooths and resamples."""
