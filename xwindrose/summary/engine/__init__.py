"""The pass that turns samples into sums: what to sum, in which tasks, with which loops."""
