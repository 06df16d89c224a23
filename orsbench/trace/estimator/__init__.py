"""From counts to success probabilities."""
