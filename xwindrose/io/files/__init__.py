"""From the names that a user gives to lazily opened Datasets."""
