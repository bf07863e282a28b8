"""Each module here has a `router`, a `service.http.router.Router`."""
