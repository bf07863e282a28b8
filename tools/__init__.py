"""What maintainers run on the source."""
