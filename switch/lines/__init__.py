"""Subscribers' lines: who a request is from, and where a line can be reached."""
