"""What several test modules need: small networks, and a web server on loopback."""

import itertools
import threading
from contextlib import contextmanager
from dataclasses import replace
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import networkx as nx
import pandas as pd

from chargeplan.io.set_aside import gather
from chargeplan.io.stores import Memory
from chargeplan.network import Network
from chargeplan.studies import find
from chargeplan.studies.in_memory import bind


def network_of(links, nodes=None, directed=False, **columns):
    """A network from (from, to, length) triples, and a list for each further node column."""
    edges = pd.DataFrame(links, columns=["from", "to", "length"]).astype(
        {"from": "str", "to": "str", "length": float}
    )
    names = [str(node) for node in nodes or sorted({end for link in links for end in link[:2]})]
    defaults = {"candidate": True, "existing": False, "cost": float("nan"), "through": True}
    table = pd.DataFrame({"node": names, **defaults, **columns})
    return Network(table, edges.assign(oneway=directed), gather())


def random_links(random, count, directed, length):
    """A ring, so that every node reaches every other, and some chords."""
    ring = [int(node) for node in random.permutation(count)]
    pairs = set(itertools.pairwise([*ring, ring[0]]))
    for _ in range(count if directed else count // 2):
        a, b = (int(node) for node in random.choice(count, 2, replace=False))
        if directed or (b, a) not in pairs:
            pairs.add((a, b))
    return [(a, b, length()) for a, b in sorted(pairs)]


def all_distances(links, directed):
    graph = nx.DiGraph() if directed else nx.Graph()
    graph.add_weighted_edges_from(links)
    return dict(nx.all_pairs_dijkstra_path_length(graph))


def subsets(items):
    items = list(items)
    return (set(c) for size in range(len(items) + 1) for c in itertools.combinations(items, size))


@contextmanager
def serving(answer):
    """Yields a server's address and the requests it got. `answer(request)` gives the status, the
    body (bytes, or an iterator of them) and optionally headers."""
    requests = []

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            self.body = self.rfile.read(int(self.headers.get("Content-Length", 0))).decode()
            requests.append(self)
            status, body, *more = answer(self)
            self.send_response(status)
            headers = {"Content-Length": len(body)} if isinstance(body, bytes) else {}
            for name, value in (headers | (more[0] if more else {})).items():
                self.send_header(name, str(value))
            self.end_headers()
            try:
                for chunk in [body] if isinstance(body, bytes) else body:
                    self.wfile.write(chunk)
            except ConnectionError:
                pass

        do_POST = do_GET

        def log_message(self, *_):
            pass

    server = ThreadingHTTPServer(("127.0.0.1", 0), Handler)
    threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
    try:
        yield f"http://127.0.0.1:{server.server_port}", requests
    finally:
        server.shutdown()
        server.server_close()


def edit(table, column, value):
    """Damages a plan in the first row of a column."""

    def damage(plan):
        changed = plan.tables[table].copy()
        changed[column] = [value(changed[column].iloc[0]), *changed[column].iloc[1:]]
        return replace(plan, tables=plan.tables | {table: changed})

    return damage


def drop(table):
    return lambda plan: replace(plan, tables=plan.tables | {table: plan.tables[table][1:]})


def staged(study, settings, network=None, **tables):
    """What a study's solve is given: its stages' tables, and its groundwork."""
    scenario = bind(study, settings, network, **tables)
    return find(study).with_groundwork(scenario.settings, Memory().inputs(scenario.inputs))


def assert_same(first, second):
    tables = (table.drop(columns="seconds", errors="ignore") for table in (first, second))
    pd.testing.assert_frame_equal(*tables, check_exact=True)
