"""The steps that all the stats share, from plotnine's frame to the computed table."""
