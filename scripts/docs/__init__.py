"""The manual. `generate` fills in its tables from the committed measurements."""
