"""Hypothetical outcome plots: animation, its writers, and resampled rows."""
