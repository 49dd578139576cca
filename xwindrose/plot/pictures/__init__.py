"""A file for each picture. Each makes a lazy table, computes it once, and draws it."""
