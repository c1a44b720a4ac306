"""Asks the IED whether it is ready. It runs every few seconds, so it imports next to nothing."""

import os
import socket
import sys

host, _, port = os.environ["IED_HTTP"].rpartition(":")
host = {"": "127.0.0.1", "0.0.0.0": "127.0.0.1", "[::]": "::1"}.get(host, host.strip("[]"))
try:
    with socket.create_connection((host, int(port)), timeout=2) as connection:
        connection.sendall(b"GET /readyz HTTP/1.1\r\nHost: localhost\r\nConnection: close\r\n\r\n")
        status = connection.makefile(encoding="latin-1").readline().strip()
except (OSError, ValueError) as error:
    status = f"no answer at IED_HTTP: {error}"
print(status)
sys.exit(status.split()[1:2] != ["200"])
