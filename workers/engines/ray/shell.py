"""The Ray actor: a shell that unpacks the code, and then hosts the replications."""

from typing import Any


def shell() -> type:
    """The actor's class. Being local, it is pickled whole, so a node needs no mrip to load it."""

    class MripWorker:
        def start(self, bundle: tuple[Any, ...]) -> tuple[str, str]:
            """Its node, and the file that holds the number of its current replication."""
            import contextlib
            import hashlib
            import io
            import os
            import sys
            import tempfile
            import zipfile
            from pathlib import Path

            import ray

            # Ray's session folder goes with the cluster, and a killed actor cannot clean up.
            node: Any = ray._private.worker.global_worker.node
            session = node.get_session_dir_path()

            def unpack(archive: bytes) -> str:
                place = os.path.join(session, f"mrip-{hashlib.sha256(archive).hexdigest()[:16]}")
                if not os.path.isdir(place):
                    scratch = tempfile.mkdtemp(dir=session)
                    with zipfile.ZipFile(io.BytesIO(archive)) as files:
                        for entry in files.infolist():
                            os.chmod(files.extract(entry, scratch), entry.external_attr >> 16)
                    with contextlib.suppress(OSError):  # another actor was faster
                        os.rename(scratch, place)
                return place

            package, folder, paths, directory, environment = bundle
            os.environ.update(
                {name: value for name, value in environment.items() if value is not None}
            )
            copy = os.path.realpath(unpack(folder)) if folder else ""
            os.makedirs(os.path.join(copy, directory), exist_ok=True)
            os.chdir(os.path.join(copy, directory))
            sys.path[:] = [unpack(package), *sys.path] if package else paths

            from mrip.workers.engines.ray.actor import PickledHost
            from mrip.workers.models.imports import add_to_path

            for path in paths:
                add_to_path(Path(path).absolute())
            marker = os.path.join(session, f"mrip-worker-{os.getpid()}")
            self.host = PickledHost(copy, [*environment], marker)
            return str(ray.get_runtime_context().get_node_id()), marker

        def work(self, call: bytes, *cohorts: tuple[bytes, Any]) -> tuple[bytes, list[str], str]:
            return self.host.work(call, *cohorts)

        def close(self, answered: int) -> str:
            return self.host.close(answered)

    return MripWorker


def marker_reader() -> Any:
    """A task that tells which replication an actor on its node is in, though that one hangs."""

    def read(marker: str) -> int:
        import sys

        with open(marker, "rb") as file:
            return int.from_bytes(file.read(), sys.byteorder)

    return read
