"""Lesion volumes against readers' ratings: statistics, refitted cut-offs and a plot."""
