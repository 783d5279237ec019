"""Which models a study needs, and how the learners' fits become the predictions that are used."""
