"""The errors that pickline raises. Each docstring is the default message."""


class PicklineError(Exception):
    """pickline could not do what was asked."""

    def __init__(self, message: str | None = None) -> None:
        super().__init__(message or self.__doc__)


class BadInput(PicklineError, ValueError):
    """The request, file or name is not acceptable."""


class NotFound(PicklineError, LookupError):
    """There is no such job or line."""


class Conflict(PicklineError):
    """This contradicts what is already stored."""


class ServiceUnavailable(PicklineError):
    """No pickline service is running. Start one with `pickline up`."""


class WrongRevision(ServiceUnavailable):
    """The database's schema is not this pickline's. Run `pickline migrate`."""


class Unsupported(ServiceUnavailable):
    """The database or Redis lacks something that pickline needs."""


class WaitTimeout(PicklineError, TimeoutError):
    """The work did not finish in time. It goes on."""


class WrongResult(PicklineError):
    """The solver's result does not satisfy the request."""


class DeliveryDelayed(UserWarning):
    """The job is stored, but Redis is down; it runs once Redis is back."""
