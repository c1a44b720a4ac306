"""`ied run`."""

import asyncio
import logging
import os
import signal
from collections.abc import Coroutine
from contextlib import suppress
from pathlib import Path
from typing import Annotated, Any

from typer import Option

from ied.cli.options import IedName, SclFile, Sets
from models.errors import InputError

logger = logging.getLogger("ied")


def _file(flag: str, about: str) -> Any:
    return Option(flag, metavar="FILE", help=about)


def run(
    file: SclFile,
    ied: IedName = None,
    interface: Annotated[
        list[str] | None,
        Option(
            metavar="IF", help="Ethernet interface, or loopback[:NAME] (the default); or ACCESS_POINT=IF, repeated."
        ),
    ] = None,
    mms: Annotated[str, Option(metavar="HOST:PORT", help="Where MMS listens.")] = "127.0.0.1:10102",
    state: Annotated[Path | None, Option(metavar="DIR", help="Keep settings, positions and records here.")] = None,
    sets: Sets = None,
    read_only: Annotated[bool, Option("--read-only", help="Refuse every MMS write and control.")] = False,
    password_file: Annotated[Path | None, _file("--password-file", "The MMS password; or set IED_PASSWORD.")] = None,
    tls_certificate: Annotated[Path | None, _file("--tls-cert", "Serve MMS over TLS with this certificate.")] = None,
    tls_key: Annotated[Path | None, _file("--tls-key", "Its private key.")] = None,
    tls_ca: Annotated[Path | None, _file("--tls-ca", "The authority that signs clients' certificates.")] = None,
    tls_crl: Annotated[Path | None, _file("--tls-crl", "Certificates that it has revoked.")] = None,
    mqtt: Annotated[str | None, Option(metavar="URL", help="Publish to mqtt[s]://[USER@]HOST[:PORT][/PREFIX].")] = None,
    mqtt_password_file: Annotated[
        Path | None, _file("--mqtt-password-file", "The broker's password; or set IED_MQTT_PASSWORD.")
    ] = None,
    mqtt_ca: Annotated[Path | None, _file("--mqtt-ca", "The authority that signs the broker's certificate.")] = None,
    mqtt_certificate: Annotated[Path | None, _file("--mqtt-cert", "A certificate to show to the broker.")] = None,
    mqtt_key: Annotated[Path | None, _file("--mqtt-key", "Its private key.")] = None,
) -> None:
    """Run one IED until SIGTERM or Ctrl-C."""
    logging.basicConfig(level=logging.WARNING, format="%(asctime)s %(levelname)s %(message)s", force=True)
    for package in ("ied", "services"):
        logging.getLogger(package).setLevel(logging.INFO)

    async def serve() -> None:
        from ied.loading import parse_settings
        from ied.server import Ied, parse_endpoint
        from services.mms.server import MmsOptions, TlsOptions
        from services.mqtt.options import MqttOptions

        tls = None
        if tls_certificate and tls_key and tls_ca:
            tls = TlsOptions(tls_certificate, tls_key, tls_ca, tls_crl)
        elif tls_certificate or tls_key or tls_ca or tls_crl:
            raise InputError("TLS needs all of --tls-cert, --tls-key and --tls-ca")
        password = read_secret(password_file, "IED_PASSWORD")
        options = MmsOptions(*parse_endpoint(mms, "--mms"), read_only=read_only, password=password, tls=tls)
        broker = None
        if mqtt is not None:
            login = os.environ.get("IED_MQTT_USER") or None, read_secret(mqtt_password_file, "IED_MQTT_PASSWORD")
            broker = MqttOptions(mqtt, *login, mqtt_ca, mqtt_certificate, mqtt_key)
        elif mqtt_password_file or mqtt_ca or mqtt_certificate or mqtt_key:
            raise InputError("name the broker too, with --mqtt URL")
        settings = parse_settings(sets or ())
        server = Ied.from_scl(
            file, ied, interface=interface or (), mms=options, mqtt=broker, state=state, settings=settings
        )
        async with server:
            logger.info("%s is ready: MMS on %s:%s", server.name, options.host, server.mms_port)
            await asyncio.Future()

    until_signalled(serve())


def read_secret(file: Path | None, variable: str) -> str | None:
    """Secrets never come from the command line, where other users could read them."""
    if file is None:
        return os.environ.get(variable) or None
    try:
        secret = file.read_text(encoding="utf-8-sig").strip("\r\n")
    except UnicodeError:
        raise InputError("save the secret as UTF-8 text", file) from None
    if not secret:
        raise InputError("the file is empty; put the secret on its first line", file)
    return secret


def until_signalled(work: Coroutine[Any, Any, None]) -> None:
    """SIGTERM and SIGINT cancel the work, once, so that it can clean up."""

    async def guarded() -> None:
        task, loop = asyncio.ensure_future(work), asyncio.get_running_loop()
        numbers = signal.SIGTERM, signal.SIGINT

        def stop() -> None:
            for number in numbers:  # or a second signal could kill the process between closing the loop and exiting
                if loop.remove_signal_handler(number):
                    signal.signal(number, signal.SIG_IGN)
            if not task.cancelling():
                task.cancel()

        for number in numbers:
            loop.add_signal_handler(number, stop)
        with suppress(asyncio.CancelledError):
            await task

    asyncio.run(guarded())
