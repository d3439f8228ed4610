"""The errors lotsim raises on purpose. Each has a stable code and says what to do."""


class LotsimError(Exception):
    """A failure with a known cause, which trying again will not mend.

    The message may describe the input, so it goes to the caller and never into a log.
    """

    def __init__(self, code: str, message: str) -> None:
        super().__init__(code, message)
        self.code = code
        self.message = message

    def __str__(self) -> str:
        return self.message


class RefusedInputError(LotsimError):
    """The input cannot be read, or cannot give a volume that deserves trust."""


class InvalidOptionError(LotsimError):
    """An option is unknown, out of range, or does not fit the method."""


class BackendUnavailableError(LotsimError):
    """The backend that was asked for by name cannot run on this machine."""
