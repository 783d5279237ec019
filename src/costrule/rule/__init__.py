"""The saved rule: its schema, and scoring with it."""
