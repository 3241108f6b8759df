"""Samples that have an end: files in many formats, and the same through a pipe."""
