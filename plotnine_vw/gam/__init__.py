"""The one engine for regressions: a generalised additive model, its errors and its tests."""
