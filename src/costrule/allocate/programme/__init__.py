"""The linear programme that gives each item one arm, under several limits at once."""
