"""Models as files, in and out."""
