"""The methods. Each turns a `Problem` and its `Settings` into a `FittedModel`."""
