"""Small things that every layer uses: arrays, errors, phrases, threads, provenance."""
