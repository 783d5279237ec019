"""The paper's procedure, a step to a file. Step 1, fitting the nuisances, is in `learners`."""
