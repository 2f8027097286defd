"""The routes under /api/v1. Each that changes something is named after its command, for the audit log."""
