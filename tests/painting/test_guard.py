"""The server lets no one else in. Every request here goes to the test's own server."""

import re
from pathlib import Path

import psutil
import pytest

from rbtr_cli.errors import RbtrError
from rbtr_cli.painting.web import server
from rbtr_cli.painting.web.guard import LARGEST_BODY

DAB = '{"points": [[9, 9, 5]]}'


def test_it_listens_on_the_loopback_address_alone(client):
    sockets = psutil.Process().net_connections("tcp")
    assert [one.laddr.ip for one in sockets if one.status == "LISTEN" and one.laddr.port == client.port] == [
        "127.0.0.1"
    ]
    with (
        pytest.raises(RbtrError, match=f"cannot listen on port {client.port}"),
        server.serving(client.session, client.port),
    ):
        pass


def test_every_request_needs_the_token(client, paint):
    other = paint("photo.png").token
    for path in ["/?token={}", "/{}/main.js", "/{}/api/state", "/{}/api/picture", "/{}/tiles/original/0/0/0"]:
        assert client.request(path.format(client.token)).status == 200
        for wrong in ["", other, client.token[:-1], client.token + "x", "%C3%A9"]:
            assert client.request(path.format(wrong)).status == 403
    for path in ["/", "/main.js", "/api/state", "/favicon.ico"]:
        assert client.request(path).status == 403
    assert client.request(f"/{other}/api/stroke", DAB).status == 403
    assert not client.mask.any()


def test_a_foreign_host_or_origin_is_refused_even_with_the_token(client):
    port, stroke = client.port, f"/{client.token}/api/stroke"
    hosts = [f"site.invalid:{port}", f"127.0.0.1.site.invalid:{port}", "127.0.0.1", f"localhost:{port + 1}"]
    origins = ["null", "", "http://site.invalid", f"http://127.0.0.1:{port + 1}", f"https://127.0.0.1:{port}"]
    for headers in [*({"Host": host} for host in hosts), *({"Origin": origin} for origin in origins)]:
        assert client.request(f"/?token={client.token}", headers=headers).status == 403
        assert client.request(stroke, DAB, headers).status == 403
    assert not client.mask.any()
    own = {"Host": f"localhost:{port}", "Origin": f"http://localhost:{port}"}
    assert client.request(stroke, DAB, own).status == 200
    assert client.mask.any()


def test_the_page_can_name_no_path(client):
    for path in ["../guard.py", "..%2Fguard.py", "..", "photo.png", "index.html", "tiles/photo.png/0/0/0"]:
        assert client.request(f"/{client.token}/{path}").status == 404
    assert "takes only" in client.send("save", status=400, output="elsewhere.png")["error"]
    client.send("save", status=400, existing="elsewhere.png")
    assert [path.name for path in Path().iterdir()] == ["photo.png"]


def test_a_large_request_is_refused_by_its_header(client):
    path = f"/{client.token}/api/stroke"
    assert client.request(path, "", {"Content-Length": str(LARGEST_BODY + 1)}).status == 413
    assert client.request(path, DAB.ljust(LARGEST_BODY)).status == 200


def test_wrong_orders_get_a_message_and_change_nothing(client):
    wrong = {
        "stroke": ["", "[]", "[" * 100_000, "{}", '{"points": [[1, 2]]}', '{"points": [[NaN, 1, 1]]}',
                   '{"points": [[1, 1, 1e9]]}', '{"points": [[1, 1, 1]], "frames": [0, 2]}', '{"id": []}'],
        "rectangle": ['{"box": [0, 0, 0, 5]}', '{"box": [0, 0, "5", 5]}'],
        "frame": ['{"frame": 1}', '{"frame": -1}', '{"frame": false}'],
        "find": ['{"kind": "dust", "sensitivity": 0}', '{"kind": [], "sensitivity": 1}'],
        "options": ['{"tune": "ssim"}', '{"preset": ["fast"]}'],
        "save": ['{"preset": "finest"}'],
        "choose": ['{"mark": "1"}'],
        "follow": ['{"shadow": 1}'],
        "format": ["{}"],
    }  # fmt: skip
    for name, bodies in wrong.items():
        for body in bodies:
            response = client.request(f"/{client.token}/api/{name}", body)
            assert response.status == 400 and b"the request is wrong" in response.body, body[:50]
    client.send("stroke", points=[[-9e6, 9e6, 1000], [9e6, 9e6, 1]])
    assert client.tile("original", 40) is client.tile("original", 0, 999_999) is None
    assert not client.ask("state")["can_undo"]


def test_the_page_loads_nothing_from_outside_and_sets_no_markup(client):
    policy = client.request(f"/?token={client.token}").headers["Content-Security-Policy"]
    assert "default-src 'none'" in policy and "frame-ancestors 'none'" in policy
    for path in Path(server.__file__).with_name("page").iterdir():
        text = path.read_text(encoding="utf-8").replace('xmlns="http://www.w3.org/2000/svg"', "")
        assert not re.search(r"https?:|innerHTML|insertAdjacentHTML", text), path.name
