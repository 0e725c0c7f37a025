"""Numbers only: nothing here imports plotnine or matplotlib."""
