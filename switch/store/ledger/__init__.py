"""What calls write to the store: live attempts, balances, voice messages, and the node's lease on them."""
