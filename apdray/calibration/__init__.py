"""Forecasts, models fitted to history, and tests of a model against what happened."""
