"""Simulations and benchmarks, which measure costrule and are no part of the package."""
