"""Checks on a study and its result, one finding per function."""
