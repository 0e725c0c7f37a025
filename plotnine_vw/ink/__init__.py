"""From a curve to how much ink each part of it gets. It knows nothing of plotnine."""
