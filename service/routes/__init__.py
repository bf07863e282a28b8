"""Each module here has a `router`. The routes of questions follow from `service.questions`."""
