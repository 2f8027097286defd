"""A real Prometheus on the shipped configuration, with other targets and shorter intervals."""

import json
import shutil
import time
from contextlib import suppress
from http.client import HTTPConnection
from urllib.parse import urlencode

import yaml

from tests.node.monitoring.shipped import PROMETHEUS, read_yaml
from tests.rig.programs import program
from tests.system.live.installation import HOST
from tests.system.live.ports import free_port
from tests.system.live.waiting import PATIENCE_SECONDS, until


class Prometheus:
    def __init__(self, nodes):
        """It ends with the first node's installation."""
        self._nodes, self._address = nodes, (HOST, free_port())
        self.instances = ["{}:{}".format(*node.http) for node in nodes]
        config, folder = read_yaml(PROMETHEUS / "prometheus.yml"), nodes[0].folder
        config["global"] |= {"scrape_interval": "500ms", "evaluation_interval": "500ms"}
        config["scrape_configs"][0]["static_configs"] = [{"targets": self.instances}]
        (folder / "prometheus.yml").write_text(yaml.safe_dump(config))
        shutil.copy(PROMETHEUS / "alerts.yml", folder)
        options = "--config.file=prometheus.yml", "--storage.tsdb.path=tsdb"
        nodes[0].spawn(program("prometheus"), *options, "--web.listen-address={}:{}".format(*self._address))
        until(self._is_ready, "Prometheus")

    def ask(self, route, **parameters):
        status, body = self._get(f"/api/v1/{route}?{urlencode(parameters)}")
        assert status == 200, (parameters, body)
        return json.loads(body)["data"]

    def query(self, expression, at=None):
        """Each series as its labels and its value. By default, as they were when `await_scrape` saw them."""
        result = self.ask("query", query=expression, time=at or self._scraped_at)["result"]
        return [(each["metric"], float(each["value"][1])) for each in result]

    def await_scrape(self):
        """Of every node, begun after now."""
        fresh = f"timestamp(softswitch_ready) > {time.time()}"

        def scraped():
            # On a busy machine a scrape may time out and blank a node, so look where none is still open.
            self._scraped_at = time.time() - 1
            return len(self.query(fresh)) == len(self._nodes)

        until(scraped, "a scrape of every node")

    def _is_ready(self):
        with suppress(ConnectionError):
            return self._get("/-/ready")[0] == 200
        return False

    def _get(self, path):
        connection = HTTPConnection(*self._address, timeout=PATIENCE_SECONDS)
        try:
            connection.request("GET", path)
            response = connection.getresponse()
            return response.status, response.read()
        finally:
            connection.close()
