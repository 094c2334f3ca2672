"""A file for each reserving method. ``result.py`` finishes the result of every one."""
