"""Plots, the notebook exhibit and the workbook. They show what the verbs compute, and compute nothing else."""
