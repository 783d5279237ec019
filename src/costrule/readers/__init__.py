"""Users' files, and the values in them."""
