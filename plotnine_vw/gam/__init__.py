"""The one engine behind the spline, `lm`, `glm` and a discrete x."""
