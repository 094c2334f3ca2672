"""Plots, the notebook exhibit and the workbook. They show what the methods compute, and compute nothing else."""
