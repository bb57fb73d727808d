"""Stopping rules and intervals, as pure steps from state and tally to state."""
