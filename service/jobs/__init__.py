"""Long computations, kept in a database until a worker has finished them.

Start at `store.JobStore` for the API's side, and `worker` for the other.
"""
