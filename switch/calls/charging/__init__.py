"""A call's entries in the ledger: admission, metering, and the CDR."""
