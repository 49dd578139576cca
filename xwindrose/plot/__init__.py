"""Pictures, drawn from computed tables."""
