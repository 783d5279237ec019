"""Stored tables as the objects that the estimator and the learners take."""
