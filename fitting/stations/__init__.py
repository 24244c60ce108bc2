"""Where to put traps, and with what: the trap model, fitted to each set."""
