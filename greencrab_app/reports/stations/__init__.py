"""Where to put the traps, and with what: the result, and its pages and files."""
