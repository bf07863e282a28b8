"""Results as tables and plots.

Start at `present.present`. Only `canvas` and `lineage` import Matplotlib as they load, so that views are
quick to list.
"""
