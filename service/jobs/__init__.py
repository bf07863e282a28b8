"""Long computations, kept in a database until a worker has finished them."""
