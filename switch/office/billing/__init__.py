"""Monthly and itemised statements, and the one-off fees and payments that go on them."""
