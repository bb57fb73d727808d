"""Meter files, scenario files and result files."""
