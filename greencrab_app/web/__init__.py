"""The browser app: screens over the workflows, for one person on one machine. `server.serve` starts it."""
