"""Reaching the called party."""
