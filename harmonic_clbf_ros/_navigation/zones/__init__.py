"""Keep-out and speed zones."""
