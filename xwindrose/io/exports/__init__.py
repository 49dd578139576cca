"""The wind climate as other tools take it."""
