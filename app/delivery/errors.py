"""Why something was not delivered. The messages hold no patient data, so they may be logged."""


class NotDeliveredError(Exception):
    """Another attempt may succeed."""


class UnreachableError(NotDeliveredError):
    """Nothing else for this destination would fare better just now."""


class UnacceptableError(NotDeliveredError):
    """The destination takes no such item, so trying again is of no use."""
