"""Figures: functions from results to Matplotlib figures."""
