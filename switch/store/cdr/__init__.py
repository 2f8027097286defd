"""Call detail records: their fields, and reading them back."""
