"""Beams: methods, tapers, nulls and the measures of a pattern."""
