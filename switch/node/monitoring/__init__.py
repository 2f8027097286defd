"""What an operator watches: the metrics, the log, and the HTTP port that serves the health checks."""
