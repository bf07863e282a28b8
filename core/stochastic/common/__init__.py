"""What all methods work with: the records of `layout`, random `draws`, and `boxes` that bound the rates."""
