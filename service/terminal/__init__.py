"""What the commands that work on a model share. They compute in this process, or on a server."""
