"""A table's explicit reading, and the observations that follow from it. Start at `table.Table`."""
