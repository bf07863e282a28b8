"""Each module here has a `KIND`, a `service.catalogue.JobKind`."""
