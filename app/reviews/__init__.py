"""A person's verdict on a result, and their corrections. The job's own result never changes."""
