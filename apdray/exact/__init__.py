"""Bounds that hold with certainty, by convolution. docs/exact.md has the proof."""
