"""Numerical integration by Diffrax, of a rate function or of Euler's equations."""
