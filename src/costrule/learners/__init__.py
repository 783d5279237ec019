"""The learners: their library, their stacking, and fitted models as plain data."""
