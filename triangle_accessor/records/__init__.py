"""Long records and files in, triangle frames out. ``build.py`` shows the order of the work."""
