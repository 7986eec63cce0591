"""Rules that turn a state into shares, held as arrays, and their files."""
