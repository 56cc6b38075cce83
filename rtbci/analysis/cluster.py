"""Reaches a dask scheduler, or starts one on this computer."""

from contextlib import ExitStack, closing
from typing import Any

from rtbci.errors import InputError, require_extra

CONNECT_SECONDS = 10


def connect(cluster: str, workers: int, cleanup: ExitStack) -> Any:
    require_extra("distributed", "cluster", "--cluster")
    from distributed import Client, LocalCluster

    scheduler: Any = cluster
    if cluster == "local":
        scheduler = LocalCluster(
            n_workers=workers, threads_per_worker=1, host="127.0.0.1", dashboard_address=None
        )
        cleanup.enter_context(scheduler)
    try:
        return cleanup.enter_context(closing(Client(scheduler, timeout=CONNECT_SECONDS)))
    except (OSError, ValueError, RuntimeError) as error:
        raise InputError(
            f"--cluster: no dask scheduler answers at '{cluster[:80]}'. "
            "Give its address, like tcp://127.0.0.1:8786, or `local`."
        ) from error
