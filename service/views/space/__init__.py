"""The pictures of a `space` job: `layers` colours the sites, `shapes` places them, and `maps` draws both."""
