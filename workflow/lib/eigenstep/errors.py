"""The two ways in which eigenstep declines to give a number."""


class InputError(ValueError):
    """The question is malformed, past a stated limit, or has no answer."""


class LimitError(InputError):
    """The question is past a stated limit, which a fit must not take for impossibility."""


class AccuracyError(ArithmeticError):
    """The accuracy asked for is out of reach. The message says what to change."""
