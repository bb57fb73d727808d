"""The scalability suite: `python -m benchmarks.scalability`."""
