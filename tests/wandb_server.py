"""A stand-in for W&B's server on loopback. It knows just enough for the real client to start, log and finish a run."""

import gzip
import json
import threading
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer


class Handler(BaseHTTPRequestHandler):
    def do_POST(self):
        body = self.rfile.read(int(self.headers.get("Content-Length") or 0))
        if self.server.is_silent:
            self.server.closing.wait()
            return
        body = gzip.decompress(body) if self.headers.get("Content-Encoding") == "gzip" else body
        if self.path.endswith("/graphql"):
            answer = {"data": self._query(json.loads(body))}
        elif self.path.endswith("/file_stream"):
            self.server.streamed.setdefault(self.path.split("/")[-2], []).append(json.loads(body))
            answer = {"exitcode": None, "limits": {}}
        else:
            answer = {}
        content = json.dumps(answer).encode()
        self.send_response(200)
        self.send_header("Content-Type", "application/json")
        self.send_header("Content-Length", str(len(content)))
        self.end_headers()
        self.wfile.write(content)

    do_PUT = do_GET = do_POST

    def _query(self, request):
        query, variables = request["query"], request.get("variables") or {}
        if "upsertBucket" in query:
            project = {"id": "1", "name": variables.get("project") or "tsadlab", "entity": {"id": "1", "name": "team"}}
            if name := variables.get("name"):
                self.server.runs.setdefault(name, variables)
            bucket = {"id": name, "name": name, "displayName": variables.get("displayName"), "project": project}
            return {"upsertBucket": {"bucket": bucket, "inserted": True}}
        if "createRunFiles" in query:
            address = f"http://127.0.0.1:{self.server.server_port}/upload"
            files = [{"name": name, "uploadUrl": address} for name in variables["files"]]
            return {"createRunFiles": {"runID": "1", "uploadHeaders": [], "files": files}}
        if "createArtifact(" in query:
            return {"createArtifact": {"artifact": {"id": "1", "state": "COMMITTED", "artifactSequence": {}}}}
        if "viewer" in query:
            return {"viewer": {"id": "1", "entity": "team", "username": "user", "teams": {"edges": []}}}
        return {"project": None, "entity": None}

    def log_message(self, *_):
        pass


@contextmanager
def wandb_server(monkeypatch):
    """Points W&B at a new server. With `is_silent` set, that accepts requests and never answers."""
    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        server.is_silent, server.closing, server.runs, server.streamed = False, threading.Event(), {}, {}
        monkeypatch.setenv("WANDB_BASE_URL", f"http://127.0.0.1:{server.server_port}")
        monkeypatch.setenv("WANDB_API_KEY", "0" * 40)
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        thread = threading.Thread(target=server.serve_forever, kwargs={"poll_interval": 0.01})
        thread.start()
        try:
            yield server
        finally:
            server.closing.set()
            server.shutdown()
            thread.join()
