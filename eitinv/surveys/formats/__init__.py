"""The files of field surveys, one module for each format. See docs/field-formats.md."""
