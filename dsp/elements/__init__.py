"""Models of an element's own pattern, and of the coupling between dipoles."""
