"""Rows of results, their files and their plots."""
