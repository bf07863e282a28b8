"""Each module here has a `KIND`, a `service.jobs.kind.JobKind`."""
