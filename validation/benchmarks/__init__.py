"""Measurements against other tools. `make bench` and `make compare` run them."""
