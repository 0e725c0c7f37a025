"""What fits our layers into plotnine. Only `compat` touches its private parts."""
