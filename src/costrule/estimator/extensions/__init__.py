"""Questions that the paper does not ask: options, groups, a curve, hidden confounding."""
