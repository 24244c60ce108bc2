"""Trapping policies."""
