"""What depends on the order of the samples, or gives a series back."""
