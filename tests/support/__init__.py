"""Truth for the tests. Nothing here imports the product."""
