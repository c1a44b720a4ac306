"""`ied run`."""

import asyncio
import logging
import os
import re
import signal
from collections.abc import Coroutine
from contextlib import suppress
from pathlib import Path
from typing import Annotated, Any

from typer import CallbackParam, Context, Option

from ied.cli.hang_up import ending_signals, keep_reloading, reload_requests
from ied.cli.logs import LogFormat
from ied.cli.options import METHOD, SHADOW, HttpHosts, Logs, ServedFile
from ied.models.errors import InputError
from ied.server import heap

logger = logging.getLogger("ied")


def _flag(flag: str, metavar: str, about: str, **more: Any) -> Any:
    """An option that an environment variable may also give, as IED_TLS_CERT does for `--tls-cert`."""
    variable = "IED_" + flag.removeprefix("--").replace("-", "_").upper()
    return Option(flag, metavar=metavar, help=about, envvar=variable, **more)


def _file(flag: str, about: str) -> Any:
    return _flag(flag, "FILE", about)


def _entries(context: Context, parameter: CallbackParam, given: list[str] | None) -> list[str] | None:
    """A variable's entries end at semicolons and line ends. Typer would cut them at every space."""
    source = context.get_parameter_source(str(parameter.name))
    if source is None or source.name != "ENVIRONMENT":
        return given
    return [entry.strip() for entry in re.split(r"[;\n]", os.environ[str(parameter.envvar)]) if entry.strip()]


_INTERFACE = "Ethernet interface, or loopback[:NAME] (the default); or ACCESS_POINT=IF, repeated."
_RESERVE_FIRST = "Have MMS clients reserve an Edition 2.1 report block before they write it."
_DYNAMIC = "Let MMS clients create and delete data sets."
HttpToken = Annotated[
    str | None, _flag("--http-token", "TOKEN", "What web writes must show; without it, one is made up and logged.")
]
_SET = "A setting for this run: T1PROT/PTOF1.StrVal=51. In a variable, put ; between several."


def run(
    file: ServedFile,
    ied: Annotated[
        str | None,
        Option("--ied", metavar="NAME", envvar="IED_NAME", help="Which IED; needed if the file has several."),
    ] = None,
    interface: Annotated[list[str] | None, _flag("--interface", "IF", _INTERFACE, callback=_entries)] = None,
    mms: Annotated[
        str, _flag("--mms", "HOST:PORT", "Where MMS listens. Port 0 takes a free one, and logs it.")
    ] = "127.0.0.1:10102",
    http: Annotated[str | None, _flag("--http", "HOST:PORT", "Serve the front panel, probes and metrics.")] = None,
    http_token: HttpToken = None,
    http_hosts: HttpHosts = None,
    state: Annotated[Path | None, _flag("--state", "DIR", "Keep settings, positions and records here.")] = None,
    sets: Annotated[list[str] | None, _flag("--set", "REF=VALUE", _SET, callback=_entries)] = None,
    method: Annotated[str | None, _flag("--method", "NAME", METHOD)] = None,
    shadows: Annotated[list[str] | None, _flag("--shadow", "NAME", SHADOW, callback=_entries)] = None,
    log_format: Logs = LogFormat.PLAIN,
    read_only: Annotated[
        bool, Option("--read-only/--no-read-only", envvar="IED_READ_ONLY", help="Refuse every write and control.")
    ] = False,
    dynamic_data_sets: Annotated[
        bool, Option("--dynamic-data-sets/--no-dynamic-data-sets", envvar="IED_DYNAMIC_DATA_SETS", help=_DYNAMIC)
    ] = False,
    reserve_first: Annotated[
        bool, Option("--reserve-first/--no-reserve-first", envvar="IED_RESERVE_FIRST", help=_RESERVE_FIRST)
    ] = False,
    max_clients: Annotated[int, _flag("--max-clients", "N", "How many MMS clients at once, up to 64.")] = 16,
    password_file: Annotated[Path | None, _file("--password-file", "The MMS password; or set IED_PASSWORD.")] = None,
    tls_certificate: Annotated[Path | None, _file("--tls-cert", "Serve MMS over TLS with this certificate.")] = None,
    tls_key: Annotated[Path | None, _file("--tls-key", "That certificate's private key.")] = None,
    tls_ca: Annotated[Path | None, _file("--tls-ca", "The authority that signs clients' certificates.")] = None,
    tls_crl: Annotated[Path | None, _file("--tls-crl", "Refuse these revoked certificates.")] = None,
    mqtt: Annotated[str | None, _flag("--mqtt", "URL", "Publish to mqtt[s]://[USER@]HOST[:PORT][/PREFIX].")] = None,
    mqtt_password_file: Annotated[
        Path | None, _file("--mqtt-password-file", "The broker's password; or set IED_MQTT_PASSWORD.")
    ] = None,
    mqtt_ca: Annotated[Path | None, _file("--mqtt-ca", "The authority that signs the broker's certificate.")] = None,
    mqtt_certificate: Annotated[Path | None, _file("--mqtt-cert", "A certificate to show to the broker.")] = None,
    mqtt_key: Annotated[Path | None, _file("--mqtt-key", "That certificate's private key.")] = None,
) -> None:
    """Run one IED until SIGTERM or Ctrl-C. SIGHUP reloads the SCL file."""

    async def serve(asked: asyncio.Event) -> None:
        from ied.relay.loading import parse_settings
        from ied.server.service import Ied, parse_endpoint
        from ied.services.mms.server import MmsOptions, TlsOptions
        from ied.services.mqtt.options import MqttOptions

        tls = None
        if tls_certificate and tls_key and tls_ca:
            tls = TlsOptions(tls_certificate, tls_key, tls_ca, tls_crl)
        elif tls_certificate or tls_key or tls_ca or tls_crl:
            raise InputError("TLS needs all of --tls-cert, --tls-key and --tls-ca")
        password = read_secret(password_file, "IED_PASSWORD")
        options = MmsOptions(
            *parse_endpoint(mms, "--mms"),
            read_only=read_only,
            password=password,
            tls=tls,
            dynamic_data_sets=dynamic_data_sets,
            reserve_first=reserve_first,
            max_clients=max_clients,
        )
        broker = None
        if mqtt is not None:
            login = os.environ.get("IED_MQTT_USER") or None, read_secret(mqtt_password_file, "IED_MQTT_PASSWORD")
            broker = MqttOptions(mqtt, *login, mqtt_ca, mqtt_certificate, mqtt_key)
        elif mqtt_password_file or mqtt_ca or mqtt_certificate or mqtt_key:
            raise InputError("name the broker too, with --mqtt URL")
        settings = parse_settings(sets or ())
        server = Ied.from_scl(
            file,
            ied,
            interface=interface or (),
            mms=options,
            mqtt=broker,
            http=http,
            http_token=http_token,
            http_hosts=http_hosts or (),
            state=state,
            settings=settings,
            method=method,
            shadows=shadows or (),
        )
        async with server:
            heap.freeze()
            if http is not None:
                logger.info("HTTP on %s:%s", parse_endpoint(http, "--http")[0], server.http_port)
                logger.info("front panel: %s", server.panel_url)
            logger.info("%s is ready: MMS on %s:%s", server.name, options.host, server.mms_port)
            await keep_reloading(server, asked)

    async def listen_and_serve() -> None:
        with reload_requests() as asked:
            await serve(asked)

    heap.map_large_blocks()
    until_signalled(listen_and_serve())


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
    """SIGTERM, SIGINT and SIGHUP cancel the work, once, so that it can clean up. The work may take SIGHUP over."""

    async def guarded() -> None:
        task = asyncio.ensure_future(work)
        loop = asyncio.get_running_loop()
        numbers = signal.SIGINT, *ending_signals()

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
