"""The files of field surveys, one module for each format. docs/formats.md specifies them."""
