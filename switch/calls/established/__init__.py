"""An answered call between two parties, until its release."""
