"""How the signalling loop reaches the store, and what keeps its writes while the store is unavailable."""
