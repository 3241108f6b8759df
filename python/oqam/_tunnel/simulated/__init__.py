"""Stations on one computer, over a simulated band."""
