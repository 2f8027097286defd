"""Setting up and listing lines, trunks, green numbers and the block list."""
