"""The Kubernetes manifests fit the published schema, and their pods' commands work together."""

import base64
import json
import os
import shutil
import subprocess
import time
from pathlib import Path

import kubernetes_validate
import pytest
import yaml
from conftest import launcher


def deploy():
    image = launcher("deploy", "kubernetes", "--topology", "net.csv", "--metrics")["image"]
    return image, list(yaml.safe_load_all(Path("flash-net/kubernetes.yaml").read_text()))


@pytest.mark.parametrize("version", ["1.33", kubernetes_validate.latest_version()])
def test_every_object_fits_the_schema(version):
    _, objects = deploy()
    kinds = ["Service", *["Secret", "StatefulSet"] * 4, "Secret", "Deployment"]
    assert [each["kind"] for each in objects] == kinds
    for each in objects:
        kubernetes_validate.validate(each, version, strict=True)
    objects[2]["spec"]["replica"] = 1
    with pytest.raises(kubernetes_validate.ValidationError):
        kubernetes_validate.validate(objects[2], version, strict=True)
    assert Path("flash-net/kubernetes.yaml").stat().st_mode & 0o077 == 0


def docker(*arguments, check=True):
    done = subprocess.run(["docker", *arguments], capture_output=True, text=True)
    assert done.returncode == 0 or not check, done.stderr
    return done


def mount_secret(volume, secrets, folder):
    for item in volume["items"]:
        path = folder / item["path"]
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(base64.b64decode(secrets[volume["secretName"]][item["key"]]))


def start_pod(workload, secrets, network):
    """Run a pod's containers in Docker, with its user, volumes and DNS name."""
    name, pod = workload["metadata"]["name"], workload["spec"]["template"]["spec"]
    folder = Path(name).absolute()
    mount_secret(pod["volumes"][0]["secret"], secrets, folder / "secrets")
    flags = ["--read-only", "--user", str(pod["securityContext"]["runAsUser"])]
    sources = {"secrets": folder / "secrets", "data": folder / "data"}
    sources["data"].mkdir()
    sources["data"].chmod(0o777)
    for container in pod["initContainers"] + pod["containers"]:
        own = [f"--volume={sources[m['name']]}:{m['mountPath']}" for m in container["volumeMounts"]]
        own += [f"--env={each['name']}={each['value']}" for each in container.get("env", [])]
        own += ["--workdir", container.get("workingDir", "/")]
        if container in pod["containers"]:
            own += ["--detach", f"--name={network}-{name}", "--network", network, "--dns=127.0.0.1"]
            own += ["--network-alias", f"{name}-0.{workload['spec'].get('serviceName', 'none')}"]
        docker("run", "--rm", *flags, *own, container["image"], *container["args"])


def passes(probe, workload, container):
    command = workload["spec"]["template"]["spec"]["containers"][0][probe]["exec"]["command"]
    return docker("exec", container, *command, check=False).returncode == 0


def test_the_pods_commands_make_a_network():
    if not shutil.which("docker") or docker("info", check=False).returncode:
        pytest.skip("no Docker daemon answers")
    if os.geteuid() != 0:
        pytest.skip("only root can remove the files that the pods' user makes")
    image, objects = deploy()
    secrets = {o["metadata"]["name"]: o["data"] for o in objects if o["kind"] == "Secret"}
    workloads = [each for each in objects if each["kind"] in ("StatefulSet", "Deployment")]
    containers = [f"{image}-{each['metadata']['name']}" for each in workloads]
    try:
        docker("build", "--tag", image, "flash-net/image")
        docker("network", "create", "--internal", image)
        for workload in workloads:
            start_pod(workload, secrets, image)
        deadline = time.monotonic() + 120
        for workload, container in zip(workloads[:-1], containers, strict=False):
            for probe in ("startupProbe", "readinessProbe", "livenessProbe"):
                while not passes(probe, workload, container):
                    assert time.monotonic() < deadline, docker("logs", container).stderr
        while not passes("readinessProbe", workloads[-1], containers[-1]):
            assert time.monotonic() < deadline, "the network never had all of its links"
        run = docker("exec", containers[-1], "flash-launcher", "run", "--count", "50", "--json")
        summary = json.loads(run.stdout)
        assert summary["audit"]["ok"]
        assert summary["succeeded"] > 0
        assert docker("logs", containers[-1]).stdout.startswith("http://127.0.0.1:8080/")
        assert not list(Path("operator").rglob("key"))

        # An update waits for readiness, so a dead node must not take its neighbours' away.
        docker("kill", containers[0])
        assert not passes("readinessProbe", workloads[-1], containers[-1])
        for workload, container in zip(workloads[1:-1], containers[1:], strict=False):
            assert passes("readinessProbe", workload, container)
    finally:
        docker("rm", "--force", *containers, check=False)
        docker("network", "rm", image, check=False)
        docker("rmi", image, check=False)
