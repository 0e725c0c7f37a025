"""The user's own smoother."""
