"""What every other folder uses: errors, checks, CF attributes, compiling, array types, angles."""
