"""Long records, wide tables and files in; triangle frames out. ``build.py`` shows the stages in order."""
