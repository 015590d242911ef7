"""Writing files and text: a module for each format."""
