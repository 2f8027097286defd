"""The HTTP API and the web console. Only `app`, `access`, `schemas` and `routes` need FastAPI."""
