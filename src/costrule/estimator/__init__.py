"""The statistics: arrays in, arrays out, one step of the paper per file."""
