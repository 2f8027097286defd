"""One file with everything that lasts, from the store and the archive."""
