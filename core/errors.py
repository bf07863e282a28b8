"""The ways in which a computation on valid input can end without a result."""


class ComputationFailed(Exception):
    """The model led somewhere that has no answer, such as a rate that is not a number."""


class LimitExceeded(ComputationFailed):
    """The work went past a stated limit, which the message names."""


class Cancelled(Exception):
    """The work was stopped from outside."""
