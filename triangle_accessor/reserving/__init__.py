"""The methods: functions of a triangle frame that return frames. Most begin with ``fitted.fit_frame``."""
