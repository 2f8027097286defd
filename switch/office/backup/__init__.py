"""Backing up and restoring the store and the archive, and refilling a store that has lost data."""
