"""The back office: all that must not share the signalling loop, for a child process and the commands."""
