"""Results as tables and plots.

Start at `present.present`. Only `canvas` imports Matplotlib as it loads, so that views are quick to list.
"""
