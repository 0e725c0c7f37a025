"""Where a layer's curves come from: its rows, their bins, or the user's own results."""
