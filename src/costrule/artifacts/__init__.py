"""The table that stages hand on, and its storage."""
