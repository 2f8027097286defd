"""The embedded store: a Redis or Valkey server that the switch runs itself."""
