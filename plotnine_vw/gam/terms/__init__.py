"""The columns of a model, and their penalties."""
