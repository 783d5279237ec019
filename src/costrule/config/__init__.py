"""The one schema of the config, its checks, and its file."""
