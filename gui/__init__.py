"""The window: a widget a file. It draws frames and edits settings, and computes nothing."""

__all__: list[str] = []
