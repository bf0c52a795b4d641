"""One file a system: its dynamics and its input set."""
