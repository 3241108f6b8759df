"""Runs chunks of trials on any workers, and adds up their tallies. It knows no measure."""
