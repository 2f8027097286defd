"""What the processes share: Redis with the call ledger, tables and CDRs, and a node's files on disk."""
