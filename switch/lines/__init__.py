"""Who is calling, and where a line can be reached."""
