"""How much to smooth one term, and how to weigh its rows."""
