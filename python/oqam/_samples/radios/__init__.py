"""Radios, through SoapySDR's Python binding."""
