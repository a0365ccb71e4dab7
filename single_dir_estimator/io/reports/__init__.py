"""Plots and summaries of a run of estimates."""
