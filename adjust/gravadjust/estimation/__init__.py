"""Least squares, collocation and statistical tests: one of each."""
