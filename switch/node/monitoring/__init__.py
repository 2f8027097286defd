"""What an operator watches: metrics and health, over HTTP."""
