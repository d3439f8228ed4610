"""What each method needs, and the models that administrators install for jobs to choose."""
