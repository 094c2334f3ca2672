"""The decisions and their evidence. ``long.py`` and ``wide.py`` make them in order."""
