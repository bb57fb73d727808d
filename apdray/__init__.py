"""Overload risk of a substation, with guaranteed error bounds."""
