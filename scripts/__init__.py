"""Scripts for working on costrule, which are no part of the package."""
