"""The addresses that a session answers, served from a thread of their own."""

import asyncio
import threading
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from datetime import timedelta
from pathlib import Path

from tornado.httpserver import HTTPServer
from tornado.locks import Condition
from tornado.netutil import bind_sockets
from tornado.web import Application, HTTPError

from rbtr_cli.errors import RbtrError
from rbtr_cli.painting.session import Session
from rbtr_cli.painting.view.canvas import Layer
from rbtr_cli.painting.web.guard import HOST, LARGEST_BODY, Gate, Guarded, Unknown
from rbtr_cli.painting.web.orders import Orders

_PAGE = Path(__file__).with_name("page")
_TYPES = {".css": "text/css", ".js": "text/javascript", ".svg": "image/svg+xml"}
_LONGEST_WAIT = timedelta(seconds=25)


class _Handler(Guarded):
    @property
    def session(self) -> Session:
        return self.settings["session"]


class _Index(_Handler):
    def get(self) -> None:
        page = (_PAGE / "index.html").read_text(encoding="utf-8")
        self.finish(page.replace("/TOKEN/", f"/{self.settings['gate'].token}/"))


class _File(_Handler):
    def get(self, name: str) -> None:
        path = next((path for path in _PAGE.iterdir() if path.name == name and path.suffix in _TYPES), None)
        if path is None:
            raise HTTPError(404)
        self.set_header("Content-Type", f"{_TYPES[path.suffix]}; charset=utf-8")
        self.finish(path.read_bytes())


class _Tile(_Handler):
    async def get(self, layer: str, *place: str) -> None:
        png = await asyncio.to_thread(self.session.easel.tile, Layer(layer), *map(int, place))
        self.set_status(200 if png else 204)
        self.set_header("Content-Type", "image/png")
        self.finish(png)


class _Api(_Handler):
    async def get(self, name: str) -> None:
        session = self.session
        questions = {
            "picture": session.picture,
            "destination": session.destination,
            "outline": session.outline,
        }
        if name == "state":
            await self._tell_news()
        elif name in questions:
            self.finish(await asyncio.to_thread(questions[name]))
        else:
            raise HTTPError(404)

    async def post(self, name: str) -> None:
        obey, in_turn = self.settings["orders"].obey, self.settings["in_turn"]
        await asyncio.get_running_loop().run_in_executor(in_turn, obey, name, bytes(self.body))
        self.finish({"revision": self.session.bulletin.revision})

    async def _tell_news(self) -> None:
        """Hold the answer back until there is a revision that the page does not have."""
        try:
            after = int(self.get_query_argument("after", "-1"))
        except ValueError:
            raise RbtrError("the request is wrong: after is a whole number") from None
        if after == self.session.bulletin.revision:
            await self.settings["news"].wait(_LONGEST_WAIT)
        self.finish(self.session.state(after))


_ROUTES = [
    (r"/", _Index),
    (r"/[\w-]+/api/(\w+)", _Api),
    (rf"/[\w-]+/tiles/({'|'.join(Layer)})/([0-9]{{1,2}})/([0-9]{{1,6}})/([0-9]{{1,6}})", _Tile),
    (r"/[\w-]+/([\w.]+)", _File),
]


@contextmanager
def serving(session: Session, port: int = 0) -> Iterator[str]:
    """Yields the address of the page. Port 0 is any that is free."""
    try:
        sockets = bind_sockets(port, HOST)
    except OSError as error:
        raise RbtrError(
            f"cannot listen on port {port} ({error.strerror}); give another, or drop --port"
        ) from None
    gate, news, stop = Gate(sockets[0].getsockname()[1]), Condition(), asyncio.Event()
    loop, in_turn = asyncio.SelectorEventLoop(), ThreadPoolExecutor(1)
    application = Application(
        list(_ROUTES),
        default_handler_class=Unknown,
        log_function=lambda _handler: None,
        gate=gate,
        session=session,
        orders=Orders(session),
        in_turn=in_turn,
        news=news,
    )

    async def serve() -> None:
        server = HTTPServer(application, max_body_size=LARGEST_BODY)
        server.add_sockets(sockets)
        await stop.wait()
        server.stop()
        news.notify_all()
        await server.close_all_connections()
        await asyncio.gather(*asyncio.all_tasks() - {asyncio.current_task()}, return_exceptions=True)

    def ring() -> None:
        with suppress(RuntimeError):  # The loop has just closed.
            loop.call_soon_threadsafe(news.notify_all)

    thread = threading.Thread(target=lambda: loop.run_until_complete(serve()), daemon=True)
    session.bulletin.listeners.append(ring)
    thread.start()
    try:
        yield f"http://{HOST}:{gate.port}/?token={gate.token}"
    finally:
        loop.call_soon_threadsafe(stop.set)
        thread.join()
        in_turn.shutdown()
        loop.close()
