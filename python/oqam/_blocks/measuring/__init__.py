"""Blocks that watch a chain or a band."""
