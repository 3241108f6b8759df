"""Turns a call or a study file into experiments, and their tallies into results."""
