"""What all routes share: the application, its errors, its schema, uploads and downloads."""
