"""How y is distributed about the linear predictor."""
