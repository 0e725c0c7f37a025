"""What a user may ask for: parameters, their limits, and the errors that refuse them."""
