"""Jobs, from upload to erasure. Their table is the truth about what is queued, running and done."""
