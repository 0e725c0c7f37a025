"""Frames in, artists out. Geoms never fit."""
