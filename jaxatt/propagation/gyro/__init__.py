"""Attitude from sampled rates or angle increments."""
