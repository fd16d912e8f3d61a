"""Studies that set methods, and published results, side by side."""
