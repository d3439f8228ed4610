"""Takes a job from the table, has the library compute it, and stores the outcome."""
