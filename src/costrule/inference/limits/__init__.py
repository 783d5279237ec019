"""The paper's problem with more than one constraint. The budget is the first of the limits."""
