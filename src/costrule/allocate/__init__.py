"""From values, uses and bounds to chances and prices: the queue and the linear programme."""
