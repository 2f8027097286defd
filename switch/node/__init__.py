"""The signalling process around the switchboard: its start, its files, its store and its health."""
