"""Models as files, in and out.

Start at `reading` and `writing`.
"""
