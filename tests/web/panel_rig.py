"""A running IED with its front panel, for the browser tests."""

import json
import os
from contextlib import closing
from http.client import HTTPConnection

from tests.support import free_port

TOKEN = "sesame"


class Served:
    def __init__(self, bench, scd, *arguments, port=None):
        self.bench, self.port = bench, port or free_port()
        self.url = f"http://127.0.0.1:{self.port}/"
        variables = os.environ | {"IED_HTTP": str(self.port), "IED_HTTP_TOKEN": TOKEN}
        self.running = bench.run(scd, *arguments, env=variables)
        self.running.wait_for_log("is ready: MMS")

    def ask(self, path, body=None, token=TOKEN):
        """The status and the answer, of a POST if there is a body."""
        headers = {"Content-Type": "application/json"} | ({"Authorization": f"Bearer {token}"} if token else {})
        with closing(HTTPConnection("127.0.0.1", self.port, timeout=60)) as connection:
            connection.request("GET" if body is None else "POST", f"/api/{path}", body and json.dumps(body), headers)
            response = connection.getresponse()
            return response.status, json.loads(response.read() or "null")

    def get(self, path):
        status, answer = self.ask(path)
        assert status == 200, answer
        return answer

    def post(self, path, **body):
        status, answer = self.ask(path, body)
        assert status == 204, answer

    def open(self, page, fragment=""):
        page.goto(f"{self.url}#token={TOKEN}")
        page.goto(f"{self.url}#{fragment}")
