"""A model's parameters from measured clones and time courses, by maximum likelihood.

Start at `job.FIT`; `problem.Problem` is the likelihood that it maximises.
"""
