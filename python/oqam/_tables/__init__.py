"""Text files of numbers and settings."""
