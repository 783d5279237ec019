"""A saved way to allocate, and applying it to a list, with a holdout, or as SQL."""
