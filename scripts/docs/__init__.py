"""What fills in the generated parts of the manual. `generate` is the command."""
