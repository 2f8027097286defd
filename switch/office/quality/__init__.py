"""The contract's quality targets, measured from the CDRs and by test calls."""
