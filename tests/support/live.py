"""Reading the live page of a `noma` process, without a browser."""

import http.client

from prometheus_client.parser import text_string_to_metric_families

from tests.support.processes import DEADLINE_S
from tests.support.websocket import websocket


def page_port(process):
    return int(process.expect(r"Live page: http://127\.0\.0\.1:(\d+)/")[1])


def request(port, path, method="GET", **headers):
    connection = http.client.HTTPConnection("127.0.0.1", port, timeout=DEADLINE_S)
    connection.request(method, path, headers={"Connection": "close", **headers})
    return connection.getresponse()


def updates(port):
    """Each update that a page would be sent, until the last."""
    with websocket(f"ws://127.0.0.1:{port}/updates") as receive:
        while (update := receive()) is not None:
            if update:
                yield update
                if (update["now"]["result"] or {}).get("is_saved"):
                    return


def metrics(port):
    """Each sample's value, by its name followed by the values of its labels."""
    families = text_string_to_metric_families(request(port, "/metrics").read().decode())
    samples = [sample for family in families for sample in family.samples]
    return {(sample.name, *sample.labels.values()): sample.value for sample in samples}
