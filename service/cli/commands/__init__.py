"""Each module here is a command of that name, described by its docstring.

It has `add_arguments(parser)` and `run(arguments)`, which gives the exit status. Heavy imports go inside
`run`, so that --help answers at once.
"""
