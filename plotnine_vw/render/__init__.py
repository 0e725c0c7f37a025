"""matplotlib artists and colour mixing. Nothing here knows of statistics or plotnine."""
