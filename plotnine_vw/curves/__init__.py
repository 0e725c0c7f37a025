"""An estimate with its draws on a grid, and what is read from it."""
