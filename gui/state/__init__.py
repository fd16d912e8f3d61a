"""What the window has open and what it remembers. Nothing here imports Qt."""
