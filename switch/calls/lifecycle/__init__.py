"""What every call has from its INVITE to its CDR: its state, and one way to end."""
