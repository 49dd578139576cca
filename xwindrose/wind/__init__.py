"""Find the wind in a Dataset and put it in m/s and degrees from true north."""
