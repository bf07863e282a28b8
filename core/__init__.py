"""The science. Internal: the public interfaces are HTTP, the model format and the CLI."""
