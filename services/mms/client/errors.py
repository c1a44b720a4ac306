"""What can go wrong between the client and a server. Bad input is an `InputError`, and a refused control `Refused`."""


class MmsError(Exception):
    """A server did not do what it was asked, or answered with something that makes no sense."""


class ServerUnreachable(MmsError):
    """There is no association: it was never made, it was lost, or an answer did not come in time."""


class RequestRefused(MmsError):
    """The server answered a request with an error. `reason` is MMS's name for it, such as "object-access-denied"."""

    def __init__(self, request: str, reason: str, remedy: str = "") -> None:
        super().__init__(f"the server refused {request}: {reason}" + (f"; {remedy}" if remedy else ""))
        self.request = request
        self.reason = reason


class EditRefused(RequestRefused):
    """The server would not open a setting group for editing, which is also the only way to see an inactive one."""

    @property
    def is_busy(self) -> bool:
        """Whether another client has a group open, so that a later try may succeed."""
        return self.reason == "temporarily-unavailable"
