"""Motions whose attitude is known in closed form."""
