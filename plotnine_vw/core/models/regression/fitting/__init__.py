"""From a design to its `Fit`."""
