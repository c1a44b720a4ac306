"""Taking the HTTP port, which needs none of the slow imports that serving it does."""

import errno
import socket

from ied.models.errors import InputError

_REMEDIES = {
    errno.EADDRINUSE: "the port is in use; stop what is using it, or choose another",
    errno.EACCES: "ports below 1024 need root or CAP_NET_BIND_SERVICE; choose a higher one, such as 8080",
    errno.EADDRNOTAVAIL: "that is not an address of this machine; give one that is, or 0.0.0.0 for all",
}


def listen(host: str, port: int) -> socket.socket:
    """Take the port. Clients that connect before the server runs wait in the queue."""
    listener = socket.socket(socket.AF_INET6 if ":" in host else socket.AF_INET)
    listener.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
    try:
        listener.bind((host, port))
        listener.listen()
    except (socket.gaierror, TypeError, UnicodeError):
        remedy = "that is not an address or a known host name"
    except OSError as error:
        remedy = _REMEDIES.get(error.errno or 0, str(error.strerror))
    else:
        return listener
    listener.close()
    raise InputError(f"cannot listen for HTTP on {host}:{port}: {remedy}")
