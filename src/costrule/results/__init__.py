"""The options side by side, the advice among them, and what stands beside it."""
