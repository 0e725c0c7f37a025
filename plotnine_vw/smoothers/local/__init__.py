"""Polynomials fitted in a moving window."""
