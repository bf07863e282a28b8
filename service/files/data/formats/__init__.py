"""From the bytes of a file to its sheets. Start at `opening.open_sheets`."""
