"""How a mean depends on the linear predictor, and the variance on the mean."""
