"""A module for each kind of data set, named as its `kind` is. Each has a `LIKELIHOOD`: see `likelihood`."""
