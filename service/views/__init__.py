"""Results as tables and plots.

Start at `present.Views`. Only `canvas` and `lineage` import Matplotlib as they load, so that views are
quick to list.
"""
