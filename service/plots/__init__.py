"""Results as pictures. Only `canvas` imports Matplotlib as it loads, so that the others are quick to list."""
