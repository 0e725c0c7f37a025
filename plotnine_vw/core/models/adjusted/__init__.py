"""Curves that hold other things fixed: controls, and fixed effects that are absorbed."""
