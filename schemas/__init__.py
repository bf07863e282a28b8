"""What is sent and returned. Internal: the public interfaces are HTTP, the model format and the CLI."""
