"""What the manifests let through, and that their flags do what they should in a running IED."""

import os
import subprocess
import uuid
from urllib.error import HTTPError
from urllib.request import ProxyHandler, Request, build_opener

import pytest

from ied.models.errors import InputError
from ied.services.mms.client.errors import RequestRefused, ServerUnreachable
from ied.testset.mms_client import MmsClient
from tests.ied.cli.test_variables import COMMANDS
from tests.ied.engineering.test_deploy import config, deploy, ied, of_kind, validate
from tests.support import ROOT, free_port, wait_until
from tests.system.harness import EXAMPLE, IED, START_S, Loopback, new_scd, open_bench

pytestmark = pytest.mark.slow

PASSWORD = "s3cret $word " * 4
START_HZ = "T1PROT/PTOF1.StrVal"


@pytest.fixture(scope="module")
def station(tmp_path_factory):
    return new_scd(tmp_path_factory.mktemp("access"), EXAMPLE)


@pytest.fixture
def password_file(tmp_path):
    path = tmp_path / "pass word"
    path.write_text(f"{PASSWORD}\n")
    return path


def admitted(objects, name, namespace, labels):
    """The ports of a pod that another can reach, by the rules of NetworkPolicy. The station's namespace is `lab`."""

    def selects(selector, given):
        return selector["matchLabels"].items() <= given.items()

    def is_peer(peer):
        if "namespaceSelector" in peer:
            return selects(peer["namespaceSelector"], {"kubernetes.io/metadata.name": namespace})
        return namespace == "lab" and selects(peer["podSelector"], labels)

    (pod,) = (each["spec"]["template"] for each in of_kind(objects, "StatefulSet") if each["metadata"]["name"] == name)
    policies = [each["spec"] for each in of_kind(objects, "NetworkPolicy")]
    (policy,) = (each for each in policies if selects(each["podSelector"], pod["metadata"]["labels"]))
    assert policy["policyTypes"] == ["Ingress"] and all(rule["from"] and rule["ports"] for rule in policy["ingress"])
    return {port["port"] for rule in policy["ingress"] if any(map(is_peer, rule["from"])) for port in rule["ports"]}


def test_only_labelled_pods_reach_mms_by_default(station):
    objects, client = deploy("kubernetes", station, "--name=s"), {"s-client": "true"}
    assert admitted(objects, "s-t1", "lab", client) == {102, 8080}
    assert admitted(objects, "s-t1", "monitoring", {}) == {8080}
    assert not admitted(objects, "s-t1", "lab", {})
    assert not admitted(objects, "s-t1", "other", client)
    assert not admitted(objects, "s-plant", "lab", client)


def test_the_policy_can_be_changed_or_left_out(station):
    objects = deploy("kubernetes", station, "--name=s", "--monitor=metrics")
    assert [admitted(objects, "s-t1", each, {}) for each in ("metrics", "monitoring")] == [{8080}, set()]
    assert not of_kind(deploy("kubernetes", station, "--no-network-policy"), "NetworkPolicy")


def test_compose_mounts_the_password_and_never_shows_it(station, password_file, tmp_path):
    password_file.chmod(0o600)
    result = ied("deploy", "compose", station, "--password-file", password_file, "--read-only")
    assert "s3cret" not in result.output and f"cannot read {password_file}" in result.stderr
    (tmp_path / "compose.yaml").write_text(result.stdout)
    manifest = config(tmp_path / "compose.yaml")
    assert manifest["services"].keys() == {"t1", "plant"}
    for service in manifest["services"].values():
        command, *arguments = service["command"]
        given = COMMANDS[command].make_context(command, arguments).params
        (secret,) = service["secrets"]
        assert given["read_only"] and str(given["password_file"]) == f"/run/secrets/{secret['source']}"
        assert manifest["secrets"][secret["source"]]["file"] == str(password_file)


def test_the_example_passes_the_restrictions_to_every_ied_and_the_plant():
    variables = {"IED_PASSWORD": "a", "IED_READ_ONLY": "true", "IED_HTTP_HOST": "b", "IED_HTTP_TOKEN": "c"}
    services = config(ROOT / "docker/compose.yaml", **variables)["services"]
    for name in services.keys() - {"scd", "mosquitto"}:
        assert variables.items() <= services[name]["environment"].items()


def status_of(port, path, body=None, **headers):
    try:
        with build_opener(ProxyHandler({})).open(Request(f"http://127.0.0.1:{port}{path}", body, headers)) as answer:
            return answer.status
    except HTTPError as refusal:
        with refusal:
            return refusal.code


@pytest.mark.timed
def test_a_pods_flags_and_secret_restrict_a_running_ied(station, password_file, tmp_path):
    objects = deploy("kubernetes", station, "--password-secret=keys", "--read-only", "--no-plant")
    for each in objects:
        if each["kind"] != "NetworkAttachmentDefinition":
            validate(each)
    pod = of_kind(objects, "StatefulSet")[0]["spec"]["template"]["spec"]
    (container,) = pod["containers"]
    (volume,) = (each for each in pod["volumes"] if each.get("secret", {}).get("secretName") == "keys")
    (mount,) = (each for each in container["volumeMounts"] if each["name"] == volume["name"])
    (item,) = volume["secret"]["items"]
    (variable,) = container["env"]
    assert (item["key"], variable["valueFrom"]["secretKeyRef"]["key"]) == ("password", "http-token")
    flags = [each.replace(f"{mount['mountPath']}/{item['path']}", str(password_file)) for each in container["args"][4:]]

    http_port = free_port()
    environment = {**os.environ, variable["name"]: "sesame", "IED_HTTP": f"127.0.0.1:{http_port}"}
    with open_bench(Loopback(), tmp_path) as bench:
        running = bench.run(station, *flags, env=environment)
        running.wait_for_log("is ready")
        for wrong in None, "guess":
            with pytest.raises(ServerUnreachable, match="refused the association"):
                MmsClient(f"127.0.0.1:{running.port}", password=wrong, timeout_s=30)
        with MmsClient(f"127.0.0.1:{running.port}", password=PASSWORD, timeout_s=30) as client:
            start_hz = client.read(START_HZ).value
            with pytest.raises(RequestRefused, match="access-denied"):
                client.write({START_HZ: start_hz + 0.5})
        path = "/api/data?reference=T1PROT/PTOF1.StrVal"
        assert status_of(http_port, path) == 401
        assert status_of(http_port, path, Authorization="Bearer sesame") == 200
        assert status_of(http_port, container["livenessProbe"]["httpGet"]["path"], Host="10.1.2.3:8080") == 200


@pytest.mark.timed
def test_an_ied_answers_to_the_names_that_it_is_given(station, tmp_path):
    port, path = free_port(), "/api/data?reference=T1PROT/PTOF1.StrVal"
    environment = {**os.environ, "IED_HTTP": f"127.0.0.1:{port}", "IED_HTTP_HOST": "a.example; b.example"}
    with open_bench(Loopback(), tmp_path) as bench:
        bench.run(station, env=environment).wait_for_log("is ready")
        assert [status_of(port, path, Host=f"{each}.example") for each in "abc"] == [200, 200, 401]


@pytest.mark.timed
def test_the_station_page_gives_the_password_and_is_no_more_open_than_mms(station, password_file, tmp_path):
    flags, port, log = [f"--password-file={password_file}", "--read-only"], free_port(), tmp_path / "plant.log"
    with open_bench(Loopback(), tmp_path) as bench, log.open("w") as output:
        running = bench.run(station, *flags)
        running.wait_for_log("is ready")
        flags += [f"--interface=loopback:{uuid.uuid4()}", f"--reach=T1=127.0.0.1:{running.port}"]
        command = [*IED, "plant", station, *flags, f"--http=127.0.0.1:{port}", "--http-token=sesame"]
        with subprocess.Popen(command, stderr=output) as plant:
            try:
                wait_until(lambda: "T1 answers" in log.read_text(), "the plant to connect", START_S)
                assert status_of(port, "/api/state") == 401
                assert status_of(port, "/api/state", Authorization="Bearer sesame") == 200
                assert status_of(port, "/api/fault", b"{}", Authorization="Bearer sesame") == 403
            finally:
                plant.terminate()


@pytest.mark.parametrize(
    ("kind", "flags", "cause"),
    [
        ("compose", ["--password-file=s3cret"], "name a file that holds the password"),
        ("kubernetes", ["--password-secret=S3cret!"], "the name of a Secret"),
        ("kubernetes", ["--monitor=a b"], "name a namespace"),
        ("kubernetes", ["--monitor=a", "--no-network-policy"], "a rule of the network policy"),
    ],
)
def test_bad_flags_are_refused(station, kind, flags, cause):
    with pytest.raises(InputError, match=cause) as refusal:
        deploy(kind, station, *flags)
    assert "3cret" not in str(refusal.value)
