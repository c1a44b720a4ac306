"""A real mosquitto, a subscriber to it, and certificates."""

import getpass
import json
import socket
import subprocess

from paho.mqtt import client as paho

from tests.support import free_port, program, wait_until


def make_keys(directory):
    """NAME.pem and NAME.key of a CA, a server and a client that it signed, and a self-signed stranger."""
    new = "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -keyout {0}.key -out {0}.pem -subj /CN={0}"
    leaf = " -addext basicConstraints=CA:FALSE"
    signed = f"{leaf} -CA ca.pem -CAkey ca.key -addext subjectAltName=IP:127.0.0.1"
    authority = " -addext keyUsage=keyCertSign"
    for name, more in ("ca", authority), ("server", signed), ("client", signed), ("stranger", leaf):
        command = [program("openssl"), *(new.format(name) + more).split()]
        subprocess.run(command, cwd=directory, check=True, capture_output=True)
    return directory


class Mosquitto:
    """`port` is open to anyone. With `keys`, `secure_port` wants TLS, a certificate, and relay's password."""

    PASSWORD = "tr4nsf0rmer s3cret"

    def __init__(self, directory, keys=None):
        self.port, self.secure_port, self._watchers = free_port(), free_port(), []
        self.url, self._configuration = f"mqtt://127.0.0.1:{self.port}", directory / "mosquitto.conf"
        lines = [f"user {getpass.getuser()}", "per_listener_settings true", "max_queued_messages 0"]
        lines += ["set_tcp_nodelay true", f"listener {self.port} 127.0.0.1", "allow_anonymous true"]
        if keys:
            users = directory / "users"
            subprocess.run([program("mosquitto_passwd"), "-c", "-b", users, "relay", self.PASSWORD], check=True)
            lines += [f"listener {self.secure_port} 127.0.0.1", f"password_file {users}", "require_certificate true"]
            lines += [f"cafile {keys}/ca.pem", f"certfile {keys}/server.pem", f"keyfile {keys}/server.key"]
        self._configuration.write_text("\n".join(lines) + "\n")
        self.start()

    def start(self):
        self.process = subprocess.Popen([program("mosquitto"), "-c", self._configuration], stderr=subprocess.DEVNULL)

        def listening():
            with socket.socket() as probe:
                return probe.connect_ex(("127.0.0.1", self.port)) == 0

        wait_until(listening, "mosquitto to listen")

    def watch(self):
        self._watchers.append(Watcher(self.port))
        return self._watchers[-1]

    def close(self):
        self.process.kill()
        self.process.wait()
        while self._watchers:
            self._watchers.pop().close()


class Watcher:
    """Subscribed to everything."""

    def __init__(self, port):
        self.messages, subscribed = [], []
        self._client = client = paho.Client(paho.CallbackAPIVersion.VERSION2, reconnect_on_failure=False)
        client.on_message = lambda _client, _data, message: self.messages.append(message)
        client.on_subscribe = lambda *_: subscribed.append(True)
        client.connect("127.0.0.1", port)
        client.subscribe("#", qos=1)
        client.loop_start()
        self.close = client.loop_stop
        wait_until(lambda: subscribed, "the subscription")

    def payloads(self, topic):
        return [json.loads(message.payload) for message in list(self.messages) if message.topic == topic]

    def wait_for(self, topic, **wanted):
        """The latest payload, once it has these fields."""

        def latest():
            return next((p for p in self.payloads(topic)[-1:] if all(p[k] == v for k, v in wanted.items())), None)

        return wait_until(latest, f"{wanted} on {topic}")
