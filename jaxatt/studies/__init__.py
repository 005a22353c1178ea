"""Experiments that run from a config file."""
