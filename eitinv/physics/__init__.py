"""What differs from one kind of measurement to another. It knows no folder."""
