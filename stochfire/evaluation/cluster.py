"""Playing jobs on Dask workers.

Networks and jobs travel as worker plugins. The scheduler gives those to each worker once, also to
one that joins later, so tasks carry only episode numbers and no data is lost with a worker.
"""

from __future__ import annotations

import contextlib
import io
import logging
import pickle
import secrets
import sys
import sysconfig
import threading
import time
from collections.abc import Iterator
from functools import cache
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from stochfire._version import __version__
from stochfire.errors import InputError, StochfireError
from stochfire.evaluation.jobs import Deliver, Job
from stochfire.networks.network import Network

if TYPE_CHECKING:
    from distributed import Client

_TASK_SECONDS = 0.5
_TASKS_PER_THREAD = 2
_POLL_SECONDS = 0.2
_CONNECT_SECONDS = 10
_UNPACKING = threading.Lock()


def connect(address: str) -> Client:
    """A client of the scheduler at `address`."""
    distributed = _import_distributed()
    if not address.strip():  # Dask would start a cluster of its own.
        raise InputError("The scheduler's address is empty. Give one such as tcp://127.0.0.1:8786.")
    try:
        client: Client = distributed.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"Cannot reach a Dask scheduler at {address}: {error}. Start one with "
            "`dask scheduler`, and give the address that it prints."
        ) from error
    return client


class Cluster:
    """One run's use of a client."""

    def __init__(self, client: Client) -> None:
        if not isinstance(client, _import_distributed().Client):
            raise InputError(
                f"client must be a distributed.Client, not {client!r}. Use Client(address)."
            )
        if client.status == "running" and not client.nthreads():
            logging.getLogger("stochfire").warning("The scheduler has no workers yet. Waiting.")
        self._client: Any = client
        self._networks: dict[Network, str] = {}
        self._parcels: list[str] = []

    def play(self, job: Job, numbers: range, deliver: Deliver) -> None:
        """Play these episodes, and hand over their outcomes piece by piece."""
        import distributed

        with self._explained():
            parcel = self._send(self._pack(job))
            running: dict[Any, int] = {}
            taken, size, slots, counted_at = 0, 1, 1, -np.inf
            try:
                while taken < len(numbers) or running:
                    if time.monotonic() - counted_at > 1:
                        slots = _TASKS_PER_THREAD * max(1, self._count_threads())
                        counted_at = time.monotonic()
                    while taken < len(numbers) and len(running) < slots:
                        piece = numbers[taken:][: min(size, 1 + (len(numbers) - taken) // slots)]
                        task = self._client.submit(_play, parcel, piece, __version__, pure=False)
                        running[task], taken = piece.start, taken + len(piece)
                    with contextlib.suppress(TimeoutError), self._client.as_current():
                        distributed.wait(list(running), _POLL_SECONDS, "FIRST_COMPLETED")
                    for task in [task for task in running if task.done()]:
                        rows, seconds = task.result()
                        deliver(running.pop(task), rows)
                        size = max(1, int(len(rows) * min(16, _TASK_SECONDS / max(seconds, 1e-9))))
            finally:
                for task in running:
                    task.release()
            self._client.unregister_worker_plugin(self._parcels.pop())

    def close(self) -> None:
        """Free the workers' memory."""
        for name in self._parcels if self._client.status == "running" else ():
            with contextlib.suppress(Exception):  # The failure that ended the run matters more.
                self._client.unregister_worker_plugin(name)

    def _count_threads(self) -> int:
        if self._client.status != "running":
            raise ConnectionError("the connection is closed")
        return int(sum(self._client.nthreads().values()))

    def _send(self, content: bytes) -> str:
        name = f"stochfire-{secrets.token_hex(8)}"
        self._parcels.append(name)
        self._client.register_plugin(_parcel_type()(content), name=name)
        return name

    def _pack(self, job: Job) -> bytes:
        import cloudpickle

        def name_network(item: object) -> str | None:
            if not isinstance(item, Network):
                return None
            if item not in self._networks:
                self._networks[item] = self._send(pickle.dumps(item))
            return self._networks[item]

        buffer = io.BytesIO()
        pickler = cloudpickle.Pickler(buffer)
        pickler.persistent_id = name_network
        own = _users_modules(job) - cloudpickle.list_registry_pickle_by_value()
        try:
            for module in own:
                cloudpickle.register_pickle_by_value(sys.modules[module])
            pickler.dump(job)
        except (pickle.PicklingError, TypeError) as error:
            raise InputError(
                f"Policy {job.policy.name!r} cannot be sent to the workers: {error}. Keep open "
                "files and locks out of it, or run without a cluster."
            ) from error
        finally:
            for module in own:
                cloudpickle.unregister_pickle_by_value(sys.modules[module])
        return buffer.getvalue()

    @contextlib.contextmanager
    def _explained(self) -> Iterator[None]:
        from concurrent.futures import CancelledError

        from distributed import KilledWorker
        from distributed.client import ClosedClientError
        from distributed.comm.core import CommClosedError

        try:
            yield
        except KilledWorker as error:
            raise StochfireError(
                "Several workers died on the same episodes. Look in their logs; most often they "
                "need more memory."
            ) from error
        except (CancelledError, ClosedClientError, CommClosedError, ConnectionError) as error:
            raise StochfireError(
                "The Dask scheduler is gone. Start it again and repeat the run; with a "
                "checkpoint it goes on where it stopped."
            ) from error


def _import_distributed() -> Any:
    try:
        import distributed
    except ImportError as error:
        raise InputError(
            'A cluster needs Dask. In the stochfire checkout, run: pip install ".[cluster]"'
        ) from error
    return distributed


def _users_modules(job: Job) -> set[str]:
    """The modules of the job's functions that are not installed, and so must travel with it."""
    installed = tuple(sysconfig.get_path(part) for part in ("stdlib", "purelib", "platlib"))
    functions = getattr(job.policy, "function", job.policy), job.scenario.budget
    names = {str(getattr(function, "__module__", "")) for function in functions}
    return {
        name
        for name in names & sys.modules.keys()
        if name.partition(".")[0] not in ("stochfire", "stochfire_agents", "__main__")
        and not (getattr(sys.modules[name], "__file__", None) or installed[0]).startswith(installed)
    }


@cache
def _parcel_type() -> Any:
    """A plugin that only holds bytes. It is made on demand, since Dask is optional."""
    from distributed import WorkerPlugin

    class Parcel(WorkerPlugin):
        def __init__(self, content: bytes) -> None:
            self.content = content

    return Parcel


class _JobUnpickler(pickle.Unpickler):
    def persistent_load(self, name: str) -> Any:
        parcel = _find_parcel(name)
        with _UNPACKING:
            if not hasattr(parcel, "network"):
                parcel.network, parcel.content = pickle.loads(parcel.content), b""
        return parcel.network


def _find_parcel(name: str) -> Any:
    from distributed import get_worker

    return get_worker().plugins[name]


def _play(name: str, numbers: range, version: str) -> tuple[NDArray[np.int64], float]:
    """On a worker: the outcomes, and the seconds taken. Each thread has its own copy of the job."""
    if version != __version__:
        raise InputError(
            f"A worker has stochfire {__version__}, and the client {version}. Install the same."
        )
    parcel, thread = _find_parcel(name), threading.get_ident()
    players = vars(parcel).setdefault("players", {})
    if thread not in players:
        players[thread] = _JobUnpickler(io.BytesIO(parcel.content)).load().player()
    began = time.perf_counter()
    return players[thread](numbers), time.perf_counter() - began
