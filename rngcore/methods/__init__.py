"""How a law becomes variates."""
