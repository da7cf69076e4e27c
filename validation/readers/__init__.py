"""Readers of other people's results: runs from a simulator, and predictions from a theory."""
