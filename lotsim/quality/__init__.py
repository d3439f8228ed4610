"""Quality control: a doubtful scan gets a warning, and a hopeless one gets no volume."""
