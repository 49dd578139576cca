"""What a method draws its sums from: a series, a summary or a rose."""
