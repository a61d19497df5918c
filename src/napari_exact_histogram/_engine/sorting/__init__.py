"""Ranking the samples that counting cannot decide, or all of them."""
