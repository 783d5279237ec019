"""The commands. `main` imports one only when it is called."""
