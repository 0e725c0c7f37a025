"""The estimators. Each turns a `Problem` into a `FittedModel`."""
