"""Telling subscribers and other systems of what is on the event stream."""
