"""Rows that follow one another in time: their steps, serial noise, seasons and draws."""
