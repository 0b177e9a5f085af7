"""The Ray actor: a shell that unpacks the code, and the worker that it then hosts."""

from __future__ import annotations

import contextlib
import gc
import io
import pickle
from pathlib import Path
from typing import Any

from mrip.workers.worker import Worker

MOST_PRINTED = 20_000


class Hosted:
    """A worker behind an interface of bytes, which Ray passes on without looking inside."""

    def __init__(self, job: bytes, assignment: bytes) -> None:
        self._printed = _Printed()
        with contextlib.redirect_stdout(self._printed):
            self._worker = Worker(pickle.loads(job), *pickle.loads(assignment))
        gc.freeze()  # the collector need not search Ray's own objects again and again

    def work(self, request: bytes) -> bytes:
        from ray import cloudpickle

        orders, seconds, most, careful = pickle.loads(request)
        queue = [pickle.loads(order) for order in orders]
        with contextlib.redirect_stdout(self._printed), contextlib.redirect_stderr(self._printed):
            reply = self._worker.work(queue, seconds, most, careful=careful)
        reply = reply._replace(printed=self._printed.take())
        return cloudpickle.dumps(reply)  # type: ignore[no-any-return, no-untyped-call]


class _Printed(io.TextIOWrapper):
    """Collects what a model prints in one slice. Its end is kept, since errors come last."""

    def __init__(self) -> None:
        self._bytes = io.BytesIO()
        super().__init__(self._bytes, "utf-8", "replace")

    def take(self) -> str:
        self.flush()
        text = self._bytes.getvalue()[-MOST_PRINTED:].decode(errors="replace")
        self.seek(0)
        self.truncate()
        return text


def shell() -> type:
    """The actor's class. Being local, it is pickled whole, so a node needs no mrip to load it."""

    class MripWorker:
        def start(self, luggage: tuple[Any, ...], job: bytes, assignment: bytes) -> tuple[str, int]:
            import hashlib
            import os
            import sys
            import tempfile
            import zipfile

            import ray

            def unpack(archive: bytes) -> str:
                # Ray's session folder goes with the cluster, and a killed actor cannot clean up.
                node: Any = ray._private.worker.global_worker.node
                session = node.get_session_dir_path()
                place = os.path.join(session, f"mrip-{hashlib.sha256(archive).hexdigest()[:16]}")
                if not os.path.isdir(place):
                    scratch = tempfile.mkdtemp(dir=session)
                    with zipfile.ZipFile(io.BytesIO(archive)) as files:
                        for entry in files.infolist():
                            os.chmod(files.extract(entry, scratch), entry.external_attr >> 16)
                    with contextlib.suppress(OSError):  # another actor was faster
                        os.rename(scratch, place)
                return place

            package, folder, paths, directory = luggage
            os.chdir(unpack(folder) if folder else directory)
            sys.path[:] = [unpack(package), *sys.path] if package else paths

            from mrip.workers.engines.actor import Hosted
            from mrip.workers.loading import add_to_path

            for path in paths:
                add_to_path(Path(path).absolute())
            self.hosted = Hosted(job, assignment)
            return str(ray.get_runtime_context().get_node_id()), os.getpid()

        def work(self, request: bytes) -> bytes:
            return self.hosted.work(request)

    return MripWorker
