"""The job of `method = "sample"`: what to sample next, and what the tallies show."""
