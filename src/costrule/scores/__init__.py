"""From the data and the nuisance predictions to doubly robust scores."""
