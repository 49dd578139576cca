"""The Weibull distribution of speed."""
