"""Simulation designs, the runs on them, and their summaries."""
