"""Bearings: estimators, the search round the circle, the count of sources and error bars."""
