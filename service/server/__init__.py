"""The processes that serve: the HTTP application, and the life of `serve` and `worker`.

Start at `app.create_app`.
"""
