"""Inputs and results: validated and immutable."""
