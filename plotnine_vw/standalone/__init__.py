"""`fit_curve`: numbers without a plot."""
