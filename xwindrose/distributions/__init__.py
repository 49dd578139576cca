"""Models of speed and direction, each with its fit."""
