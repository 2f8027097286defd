"""Monthly and itemised statements, and the one-off fees that go on them."""
