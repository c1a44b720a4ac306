import base64
import gzip
import json
import os
import random
import re
import subprocess
from ipaddress import ip_address, ip_network
from xml.sax.saxutils import quoteattr

import kubernetes_validate
import pytest
import yaml
from lxml import etree
from typer.testing import CliRunner

from ied.cli import app
from ied.models.errors import InputError
from tests.ied.cli.test_variables import COMMANDS
from tests.support import ROOT, program, shared

ODD = ["T_1", "t-1", "plant", "y", "1e3", "变压器", "$HOME ${X:?} $(IED_FILE)", 'a"\nprivileged: true', "L" * 90]


def ied(*arguments):
    result = CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False)
    assert result.exit_code == 0, result.output
    return result


def deploy(kind, *arguments):
    manifests = list(yaml.load_all(ied("deploy", kind, *arguments).stdout, yaml.CSafeLoader))
    return manifests[0] if kind == "compose" else manifests


def config(*files, **variables):
    command = [program("docker-compose"), *(f"--file={each}" for each in files), "config"]
    done = subprocess.run(command, capture_output=True, text=True, env={**os.environ, **variables}, timeout=60)
    assert done.returncode == 0, done.stderr
    return yaml.safe_load(done.stdout)


def validate(manifest):
    kubernetes_validate.validate(manifest, "1.33", strict=True)


def of_kind(objects, kind):
    return [each for each in objects if each["kind"] == kind]


def scd(path, points, padding=""):
    """`points` holds (subnetwork, IED, access point, IP, mask)."""
    buses = "".join(
        f'<SubNetwork name={quoteattr(bus)}><ConnectedAP iedName={quoteattr(name)} apName="{point}"><Address>'
        f'<P type="IP">{ip}</P><P type="IP-SUBNET">{mask}</P></Address></ConnectedAP></SubNetwork>'
        for bus, name, point, ip, mask in points
    )
    inside = '<AccessPoint name="S"><Server/></AccessPoint><AccessPoint name="P"/>'
    ieds = "".join(f"<IED name={quoteattr(name)}>{inside}</IED>" for name in dict.fromkeys(p[1] for p in points))
    path.write_text(f"<SCL><Private>{padding}</Private><Communication>{buses}</Communication>{ieds}</SCL>")
    return path


def addresses(manifest):
    """By service, after checking what an engine checks only when it starts."""
    pools = {name: each["ipam"]["config"][0] for name, each in manifest["networks"].items() if "ipam" in each}
    subnets = {name: ip_network(pool["subnet"]) for name, pool in pools.items()}
    assert sum(a.overlaps(b) for a in subnets.values() for b in subnets.values()) == len(subnets)
    taken, found = [pool["gateway"] for pool in pools.values()], {}
    for name, service in manifest["services"].items():
        for bus in (bus for bus in service.get("networks", ()) if bus in pools):
            ip = service["networks"][bus]["ipv4_address"]
            assert subnets[bus][0] < ip_address(ip) < subnets[bus][-1] and ip not in taken
            taken.append(ip)
            found.setdefault(name, []).append(ip)
    return found


@pytest.fixture(scope="module")
def station(tmp_path_factory):
    path = tmp_path_factory.mktemp("deploy") / "station.scd"
    ied("new", ROOT / "examples/split-bus.toml", "-o", path)
    return path


@pytest.fixture
def odd(tmp_path):
    points = [(bus, name, point, "10.0.0.1", "") for name in ODD for bus, point in (("$A b", "S"), ("a:B", "P"))]
    return scd(tmp_path / "9 $odd: file.scd", points)


def test_the_plant_plays_the_merging_units(station):
    hosts = {"t1": 11, "t2": 12, "t3": 13, "bc1": 14, "bc2": 15, "sw1": 16, "plant": 51}
    assert addresses(deploy("compose", station)) == {name: [f"192.168.61.{n}"] for name, n in hosts.items()}
    assert list(deploy("compose", station, "--no-plant", "--ied", "T2")["services"]) == ["t2"]


@pytest.mark.slow
def test_the_station_page_is_told_where_each_ied_and_its_panel_are(station):
    for services in config(ROOT / "docker/compose.yaml")["services"], deploy("compose", station)["services"]:
        command = services["plant"]["command"]
        given = COMMANDS["plant"].make_context("plant", (command.split() if isinstance(command, str) else command)[1:])
        reached, panels = (dict(each.split("=") for each in given.params[flag]) for flag in ("reach", "panel"))
        assert given.params["http"] == "0.0.0.0:8080" and "access" in services["plant"]["networks"]
        assert any(":8080" in port for port in services["plant"]["ports"])
        assert reached.keys() == panels.keys() >= {"T1", "T2", "T3", "BC1", "BC2"}
        for name, address in reached.items():
            assert address == f"{name.lower()}:102"
            assert any(f":{panels[name]}:8080" in port for port in services[name.lower()]["ports"])


def test_another_makers_publisher_is_not_impersonated(tmp_path):
    (tmp_path / "a.toml").write_text(
        (ROOT / "examples/station.toml").read_text()
        + """
[[transformer.input]]
gocb_ref = "BAY1CTRL/LLN0$GO$gcbOut"
dat_set = "Out"
appid = 0x0110
mac = "01-0C-CD-01-01-10"
members = ["bool", "q"]
bind = {"PROT/PTRC1.operate" = 1}
"""
    )
    ied("new", tmp_path / "a.toml", "-o", tmp_path / "a.scd")
    assert list(deploy("compose", tmp_path / "a.scd")["services"]) == ["t1", "plant"]


def test_the_example_has_the_addresses_of_its_scd_on_a_bridge_or_a_port(station):
    files = ROOT / "docker/compose.yaml", ROOT / "docker/compose.macvlan.yaml"
    bridged, joined = config(files[0]), config(*files, PARENT="lab0")
    expected = addresses(deploy("compose", station))
    expected["plant"] = expected.pop("sw1")
    assert addresses(bridged) == addresses(joined) == expected
    assert bridged["networks"]["bus"]["internal"] and not joined["networks"]["bus"].get("internal")
    assert joined["networks"]["bus"]["driver_opts"] == {"parent": "lab0"}


@pytest.mark.slow
def test_every_vendor_file_gives_a_container_for_each_server(tmp_path):
    together = {"services": {}, "networks": {}, "volumes": {}}
    for number, path in enumerate(sorted(shared("scl").glob("*.*d"))):
        servers = {
            each.getparent().getparent().get("name") for each in etree.parse(path).iterfind("{*}IED/*/{*}Server")
        }
        if not servers:
            with pytest.raises(InputError, match="nothing to deploy"):
                deploy("compose", path)
            continue
        manifest = deploy("compose", path)
        assert {each["command"][2] for each in manifest["services"].values()} == {f"--ied={name}" for name in servers}
        assert len(addresses(manifest)) == len(servers) == len(of_kind(deploy("kubernetes", path), "StatefulSet"))
        manifest["services"] = {f"{name}-{number}": each for name, each in manifest["services"].items()}
        for section, entries in manifest.items():
            together[section] |= entries
    (tmp_path / "all.yaml").write_text(yaml.safe_dump(together))
    assert config(tmp_path / "all.yaml")["services"].keys() == together["services"].keys()


def test_addresses_are_kept_where_they_can_be(tmp_path):
    given = ["10.0.0.254", "010.000.000.007", "10.0.0.7", "", "127.0.0.1", "10.0.0.255", "::1", "172.16.0.1"]
    points = [("A", f"I{n}", "S", ip, "255.0.255.0") for n, ip in enumerate(given)]
    points += [("B", f"J{n}", "S", f"10.1.0.{n}", "255.255.255.252") for n in (1, 2)]
    result = ied("deploy", "compose", scd(tmp_path / "a.scd", points))
    found = addresses(yaml.safe_load(result.stdout))
    assert [found[name][0] for name in ("i0", "i1", "j1", "j2")] == ["10.0.0.254", "10.0.0.7", "10.1.0.1", "10.1.0.2"]
    assert re.findall(r"warning: (\w+) gets", result.stderr) == ["I2", "I4", "I5", "I6", "I7"]


def test_odd_names_stay_text_in_compose(odd, tmp_path):
    (tmp_path / "odd.yaml").write_text(ied("deploy", "compose", odd, "--parent", "a:B=lab0").stdout)
    manifest = config(tmp_path / "odd.yaml")  # which prints $ as $$ again
    commands = [[word.replace("$$", "$") for word in each["command"][2:]] for each in manifest["services"].values()]
    assert sorted(commands) == sorted([f"--ied={name}", "--interface=bus1p0", "--interface=P=eth0"] for name in ODD)
    assert manifest["services"]["y"]["volumes"][0]["source"].replace("$$", "$") == str(odd)
    assert len(addresses(manifest)) == len(ODD)


def test_odd_names_become_distinct_dns_labels_in_kubernetes(odd):
    objects = deploy("kubernetes", odd, "--name", "N" * 70)
    sets = of_kind(objects, "StatefulSet")
    names = {each["metadata"]["name"] for each in sets}
    assert len(names) == len(ODD) and all(re.fullmatch("[a-z][-a-z0-9]{0,50}[a-z0-9]", name) for name in names)
    template = sets[6]["spec"]["template"]
    expected = ["--ied=$$HOME $${X:?} $$(IED_FILE)", "--interface=net1", "--interface=P=net2"]
    assert template["spec"]["containers"][0]["args"][2:] == expected
    attached = json.loads(template["metadata"]["annotations"]["k8s.v1.cni.cncf.io/networks"])
    defined = [each["metadata"]["name"] for each in of_kind(objects, "NetworkAttachmentDefinition")]
    assert [(each["name"], each["interface"]) for each in attached] == list(zip(defined, ["net1", "net2"], strict=True))


def test_kubernetes_objects_match_the_api(station):
    objects = deploy("kubernetes", station, "--ied", "T1")
    assert [each["kind"] for each in objects[2:]] == ["NetworkPolicy", "Service", "StatefulSet"] * 2
    for each in (objects[0], *objects[2:]):
        validate(each)
    objects[4]["spec"]["template"]["spec"]["containers"][0]["securityContext"]["readOnlyRoot"] = True
    with pytest.raises(kubernetes_validate.ValidationError, match="readOnlyRoot"):
        validate(objects[4])


def test_a_large_file_is_split_to_fit_kubectl_apply(tmp_path):
    path = scd(tmp_path / "big.scd", [("A", "I", "S", "", "")], random.Random(1).randbytes(400_000).hex())
    maps = of_kind(deploy("kubernetes", path), "ConfigMap")
    assert len(maps) > 1 and all(len(json.dumps(each)) < 256 * 1024 for each in maps)
    parts = sorted(part for each in maps for part in each["binaryData"].items())
    assert gzip.decompress(b"".join(base64.b64decode(data) for _, data in parts)) == path.read_bytes()


@pytest.mark.parametrize(
    ("flag", "cause"),
    [
        ("--parent=lab0", "SUBNETWORK=INTERFACE"),
        ("--parent=a:B=$X", "name an interface"),
        ("--ied=T9", "no IED T9"),
        ("--image=a b", "name an image"),
        ("--mms-port=8080", "ports of their own"),
        ("--mms-port=65535", "up to 65535"),
    ],
)
def test_bad_flags_are_refused(odd, flag, cause):
    with pytest.raises(InputError, match=cause):
        deploy("compose", odd, flag)
