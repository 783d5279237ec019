"""Reading users' files, and the tables that stages hand on."""
