"""Finds the cheapest chain of steps that lowers the rate as a `decimate` stage asks."""
