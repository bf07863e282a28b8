"""A module for each kind of data, whose `KIND` is a `service.files.data.tables.kind.Kind`."""
