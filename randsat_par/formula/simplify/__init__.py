"""Simplification before the search, in near-linear time, and the way back to the original variables."""
