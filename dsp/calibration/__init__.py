"""From measurements to a Manifold, and what it says about the array."""
