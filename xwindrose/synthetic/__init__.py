"""Made-up wind: series from fitted parameters, and fields from series."""
