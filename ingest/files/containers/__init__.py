"""What wraps the data: compression, archives, encodings, workbooks and XML."""
