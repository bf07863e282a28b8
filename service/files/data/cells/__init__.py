"""A sheet, what its single cells mean, and the account of which were used. Start at `parsing.Cells`."""
