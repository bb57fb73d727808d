"""Key performance indicators and verdicts."""
