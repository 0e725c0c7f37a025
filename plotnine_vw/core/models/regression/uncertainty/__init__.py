"""From a `Fit` to its draws."""
