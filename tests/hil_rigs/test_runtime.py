"""Every fetch here goes to a server of the test's own, on the loopback address."""

import http.server
import io
import json
import socket
import tarfile
import threading
from concurrent.futures import ThreadPoolExecutor

import pytest

from ictus_hil import RigError, runtime


def pack(files):
    packed = io.BytesIO()
    name, version = runtime.PACKAGE.rsplit("@", 1)
    files = files | {"package.json": json.dumps({"name": name, "version": version}).encode()}
    with tarfile.open(fileobj=packed, mode="w:gz", compresslevel=1) as archive:
        for member, content in files.items():
            info = tarfile.TarInfo(f"package/{member}")
            info.size = len(content)
            archive.addfile(info, io.BytesIO(content))
    return packed.getvalue()


@pytest.fixture(scope="module")
def files():
    return {name: (runtime.ensure_runtime() / name).read_bytes() for name in runtime.SHA256}


@pytest.fixture
def point_npm_at(files, monkeypatch, tmp_path):
    """Empty the cache, and give a function that chooses the port of npm's registry."""
    monkeypatch.setenv("ICTUS_CACHE", str(tmp_path))

    def point(port):
        for spell in (str.lower, str.upper):
            monkeypatch.setenv(spell("npm_config_registry"), f"http://127.0.0.1:{port}/")
            monkeypatch.setenv(spell("npm_config_noproxy"), "127.0.0.1")
            monkeypatch.setenv(spell("npm_config_userconfig"), str(tmp_path / "npmrc"))

    return point


@pytest.fixture
def dead_end(point_npm_at):
    with socket.socket() as reserved:
        reserved.bind(("127.0.0.1", 0))
        point_npm_at(reserved.getsockname()[1])
        yield reserved


@pytest.fixture
def registry(point_npm_at, files):
    class Handler(http.server.BaseHTTPRequestHandler):
        def do_GET(self):
            name, version = runtime.PACKAGE.rsplit("@", 1)
            tarball = f"http://127.0.0.1:{server.server_port}/runtime.tgz"
            release = {"name": name, "version": version, "dist": {"tarball": tarball}}
            body = json.dumps({"name": name, "versions": {version: release}}).encode()
            if self.path.endswith(".tgz"):
                server.downloads += 1
                body = server.tarball
            self.send_response(200)
            self.send_header("Content-Length", str(len(body)))
            self.end_headers()
            self.wfile.write(body)

        def log_message(self, *_):
            pass

    with http.server.ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        server.tarball, server.downloads = pack(files), 0
        point_npm_at(server.server_port)
        threading.Thread(target=server.serve_forever, args=(0.02,)).start()
        yield server
        server.shutdown()


def test_first_uses_at_once_share_one_fetch_and_damage_brings_another(registry, files):
    with ThreadPoolExecutor(4) as pool:
        (folder,) = set(pool.map(lambda _: runtime.ensure_runtime(), range(4)))
    once = registry.downloads
    assert 0 < once < 4
    (folder / "micropython-ulab.wasm").write_bytes(b"damaged")
    runtime.ensure_runtime()
    assert registry.downloads == 2 * once
    assert {name: (folder / name).read_bytes() for name in files} == files


def test_a_download_with_another_hash_is_not_installed(registry, files, tmp_path):
    registry.tarball = pack(files | {"micropython.mjs": b"other"})
    with pytest.raises(RigError, match="pinned hashes"):
        runtime.ensure_runtime()
    assert not list(tmp_path.rglob("*.mjs"))


def test_offline_the_error_tells_how_to_carry_the_runtime_over(dead_end, files, tmp_path):
    with pytest.raises(RigError, match=r"ECONNREFUSED.*npm pack") as error:
        runtime.ensure_runtime()
    assert f"copy {runtime.TARBALL} into {tmp_path}" in str(error.value)
    (tmp_path / runtime.TARBALL).write_bytes(pack(files))
    assert (runtime.ensure_runtime() / "micropython.mjs").read_bytes() == files["micropython.mjs"]


def test_a_silent_registry_is_given_up_on(dead_end, monkeypatch):
    dead_end.listen()
    monkeypatch.setattr(runtime, "FETCH_SECONDS", 1)
    with pytest.raises(RigError, match="no answer in 1 s"):
        runtime.ensure_runtime()


def test_a_half_copied_tarball_is_named(dead_end, files, tmp_path):
    (tmp_path / runtime.TARBALL).write_bytes(pack(files)[:50_000])
    with pytest.raises(RigError, match=f"{runtime.TARBALL} is not .* damaged"):
        runtime.ensure_runtime()
