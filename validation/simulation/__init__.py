"""Populations with known effects, studies drawn from them, and their true values."""
