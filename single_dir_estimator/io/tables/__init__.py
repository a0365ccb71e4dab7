"""Logs, estimates and truths, as tables of text."""
