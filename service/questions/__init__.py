"""Each module here declares one `QUESTION`, a `service.catalogue.Question`, and is named after it."""
