import dask
import pytest

from phasepath import InputError
from phasepath.experiments.study.cluster import connected

TLS = "distributed.comm.tls"


@pytest.mark.parametrize(
    ("address", "settings", "message"),
    [
        ("tls://127.0.0.1:9", {}, "needs TLS credentials.*CLIENT__CERT"),
        ("tpc://127.0.0.1:9", {}, "unknown address scheme"),
        ("scheduler.json", {}, r"tls://127\.0\.0\.1:9 needs TLS credentials"),
        (
            "tls://127.0.0.1:9",
            {f"{TLS}.ca-file": "no.pem", f"{TLS}.client.cert": "no.pem"},
            "files",
        ),
        ("tcp://127.0.0.1:9", {"distributed.comm.require-encryption": True}, "write tls://"),
    ],
)
def test_an_address_that_cannot_work_is_refused_with_the_cause(
    tmp_path, monkeypatch, address, settings, message
):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "scheduler.json").write_text('{"address": "tls://127.0.0.1:9"}')
    with dask.config.set(settings), pytest.raises(InputError, match=message), connected(address):
        pass
