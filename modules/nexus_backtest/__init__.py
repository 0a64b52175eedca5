"""Compares a run with what really happened."""
