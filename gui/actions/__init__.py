"""What the menus do, beyond opening a source."""
