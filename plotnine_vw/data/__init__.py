"""From users' columns to a sample, and from a sample to its sums per bin of x."""
