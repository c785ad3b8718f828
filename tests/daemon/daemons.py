"""A real daemon on loopback, started as a user starts it."""

import json
import os
import subprocess
import sys
import time
from contextlib import suppress

import httpx
import psutil

SHORT = {"horizon": "2d", "sites.count": 60}
SITES = "id,lat,lon\n" + "".join(
    f"{name},{53.34 + 0.002 * (k // 5):.3f},{-6.26 + 0.003 * (k % 5):.3f}\n"
    for k, name in enumerate(["<script>", "=1+1", *(f"mast {number}" for number in range(23))])
)


def eventually(look, seconds=180):
    """The first true answer. The patience is for a busy machine that has kernels to compile."""
    deadline = time.monotonic() + seconds
    while not (answer := look()):
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.03)
    return answer


def is_gone(process):
    try:
        return not process.is_running() or process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


class Daemon:
    def __init__(self, state, *flags, **environment):
        self.state, self._flags, self._environment, self._port = state, flags, environment, 0
        self.start()

    def start(self):
        """On the port that it had before, if it had one."""
        command = ["-m", "market", "serve", "--port", self._port, "--state", self.state, *self._flags]
        inherited = {name: value for name, value in os.environ.items() if not name.startswith("MARKET_")}
        self.process = subprocess.Popen(
            [sys.executable, *map(str, command)], stdout=subprocess.PIPE, env=inherited | self._environment
        )
        self.url = self.process.stdout.readline().decode().split()[-1]
        assert self.url.startswith("http://127.0.0.1:")
        self._port = httpx.URL(self.url).port
        token = self._environment.get("MARKET_TOKEN")
        headers = {"Authorization": f"Bearer {token}"} if token else {}
        self.http = httpx.Client(base_url=self.url, headers=headers, timeout=200, trust_env=False)

    def stop(self, kill=False):
        """Returns the exit code, once no worker is left."""
        workers = []
        with suppress(psutil.NoSuchProcess):
            workers = self.workers()
        self.process.kill() if kill else self.process.terminate()
        self.process.communicate(timeout=60)
        self.http.close()
        eventually(lambda: all(map(is_gone, workers)), seconds=10)
        return self.process.returncode

    def __enter__(self):
        return self

    def __exit__(self, *_):
        if self.process.poll() is None:
            self.stop(kill=True)

    def workers(self):
        return psutil.Process(self.process.pid).children(recursive=True)

    def worker_of(self, id):
        lock = str(self.folder(id) / ".lock")
        return next(w for w in self.workers() if lock in [file.path for file in w.open_files()])

    def folder(self, id):
        return self.state / "runs" / id

    def log(self):
        return [json.loads(line) for line in (self.state / "daemon.jsonl").read_text().splitlines()]

    def get(self, path):
        return self._sound(self.http.get(path)).json()

    def post(self, path, **body):
        return self._sound(self.http.post(path, json=body or None)).json()

    def upload(self, name, content):
        return self._sound(self.http.post("/api/uploads", params={"name": name}, content=content)).json()[
            "file"
        ]

    def submit(self, changes=None, **body):
        return self.post("/api/runs", **{"set": SHORT | (changes or {}), "report": False} | body)["id"]

    def run(self, id):
        return self.get(f"/api/runs/{id}")

    def steer(self, id, verb, **body):
        return self.post(f"/api/runs/{id}/{verb}", **body)

    def advanced(self, id, past=0):
        def look():
            run = self.run(id)
            assert not run["ended"], run
            return run["time"] > past and run

        return eventually(look)

    def ended(self, id, status="finished", kind="runs"):
        job = eventually(lambda: (job := self.get(f"/api/{kind}/{id}"))["ended"] and job)
        assert job["status"] == status, job
        return job

    @staticmethod
    def _sound(answer):
        assert answer.is_success, answer.text
        return answer
