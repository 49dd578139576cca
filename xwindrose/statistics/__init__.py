"""Turn sums into means, spreads, frequencies and their change from year to year."""
