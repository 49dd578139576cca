"""Join files by time and by variable, into one lazy Dataset of the wind's variables."""
