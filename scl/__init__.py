"""SCL files to objects, and station descriptions to SCL."""
