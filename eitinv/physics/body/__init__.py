"""What closed bodies share: a mesh, and a table of receivers by sources."""
