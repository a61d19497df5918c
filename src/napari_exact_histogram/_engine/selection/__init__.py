"""Dealing out levels by counting, without sorting the image."""
