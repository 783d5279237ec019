"""The paper's steps and our errors joined, in each random split and over all of them."""
