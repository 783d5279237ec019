"""A saved option as one SQL query. Each file mirrors the Python that `predict` runs."""
