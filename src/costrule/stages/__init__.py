"""One thin function per stage: tables in, tables out. `graph` says how they connect."""
