"""The sources of error that the paper's Wald interval leaves out."""
