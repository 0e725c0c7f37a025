"""`describe`: a caption that says what a plot's layers did."""
