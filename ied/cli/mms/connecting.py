"""What the `ied mms` commands share: the server's address and secrets, the exit status, and safe output."""

import inspect
import json
import sys
from collections.abc import Callable
from functools import wraps
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Exit, Option

from ied.cli.run import read_secret
from ied.models.data.commands import Refused
from ied.models.errors import InputError
from ied.services.mms.client.errors import MmsError
from ied.services.mms.client.readings import printable
from ied.services.mms.contract import TlsOptions

if TYPE_CHECKING:
    from ied.testset.mms_client import MmsClient

JsonLines = Annotated[bool, Option("--json", help="Print one JSON object a line.")]


def _file(flag: str, about: str) -> Any:
    return Option(flag, metavar="FILE", help=about)


def _connect(
    address: Annotated[str, Argument(metavar="HOST:PORT", help="The server. The port is 102 if left out.")],
    scl: Annotated[Path | None, _file("--scl", "An SCL file with the names of the server's enumerations.")] = None,
    timeout_s: Annotated[float, Option("--timeout", metavar="SECONDS", help="How long an answer may take.")] = 10.0,
    password_file: Annotated[Path | None, _file("--password-file", "The MMS password; or set IED_PASSWORD.")] = None,
    tls_certificate: Annotated[Path | None, _file("--tls-cert", "Connect over TLS with this certificate.")] = None,
    tls_key: Annotated[Path | None, _file("--tls-key", "That certificate's private key.")] = None,
    tls_ca: Annotated[Path | None, _file("--tls-ca", "The authority that signs the server's certificate.")] = None,
) -> "MmsClient":
    from ied.testset.mms_client import MmsClient

    tls = None
    if tls_certificate and tls_key and tls_ca:
        tls = TlsOptions(tls_certificate, tls_key, tls_ca)
    elif tls_certificate or tls_key or tls_ca:
        raise InputError("TLS needs all of --tls-cert, --tls-key and --tls-ca")
    password = read_secret(password_file, "IED_PASSWORD")
    return MmsClient(address, password=password, tls=tls, scl=scl, timeout_s=timeout_s)


def with_client(command: Callable[..., None]) -> Callable[..., None]:
    """The command for a function whose first parameter is an `MmsClient`. It gains HOST:PORT and the shared options."""
    address, *shared = inspect.signature(_connect).parameters.values()
    _, *own = inspect.signature(command).parameters.values()

    @wraps(command)
    def connected(**given: Any) -> None:
        try:
            with _connect(**{each.name: given.pop(each.name) for each in (address, *shared)}) as client:
                command(client, **given)
        except (Refused, MmsError) as error:
            note(f"ied: {error}")
            raise Exit(1) from None
        except InputError as error:  # it may quote the server's names
            raise InputError(printable(str(error))) from None

    parameters = [address, *own, *shared]
    connected.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    connected.__annotations__ = {each.name: each.annotation for each in parameters}
    return connected


def show(line: object) -> None:
    """Print a line that may hold a server's text."""
    print(printable(str(line)), flush=True)


def show_json(fields: dict[str, object]) -> None:
    print(json.dumps(fields), flush=True)


def note(line: str) -> None:
    """Tell the person something that is no part of the output."""
    print(printable(line), file=sys.stderr)
