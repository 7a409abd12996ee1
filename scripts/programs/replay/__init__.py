"""Scoring and fitting the policy of `auto` on recorded runs of its algorithms."""
