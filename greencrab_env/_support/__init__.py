"""Plumbing that every package shares: errors, settings files, atomic output, progress and text decoding."""
