"""Mixtures of von Mises distributions of direction."""
