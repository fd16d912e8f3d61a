"""Whole pages, for dialogs and for pictures."""
