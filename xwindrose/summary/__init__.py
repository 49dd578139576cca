"""Turn samples into sums: the only step that reads a whole grid."""
