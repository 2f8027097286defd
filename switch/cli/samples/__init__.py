"""The files that `init` and `demo` start from. A country with a packaged tariff has its own in a folder."""
