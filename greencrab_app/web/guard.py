"""The door: every request needs the token, and must come from our own address."""

from dataclasses import dataclass
from secrets import compare_digest

from starlette.datastructures import MutableHeaders
from starlette.requests import HTTPConnection
from starlette.responses import PlainTextResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

NO_TOKEN = (
    "This page needs its key. Open the whole address that `greencrab app` printed, with the part after ?token=.\n"
    "The key is new each time that the app starts. Your projects are safe."
)
SHINY_SCRIPT = "sha256-erP5hScmId9gRru9k52QQl/lSJmUl8NfFAiLNMbPtcg="
"""The one inline script that may run: Shiny's, which turns on its busy indicators."""


@dataclass(frozen=True)
class Guard:
    """The token comes once in the address, and after that in a cookie."""

    app: ASGIApp
    token: str
    port: int

    @property
    def _cookie(self) -> str:
        return f"greencrab-{self.port}"  # A host's ports share their cookies.

    def _is_token(self, given: str | None) -> bool:
        return compare_digest((given or "").encode(errors="replace"), self.token.encode())

    def _refusal(self, request: HTTPConnection) -> tuple[int, str] | None:
        host = request.headers.get("host", "")
        ports = (f":{self.port}", "") if self.port == 80 else (f":{self.port}",)  # Browsers leave out port 80.
        if host not in [name + port for name in ("127.0.0.1", "localhost") for port in ports]:
            return 403, f"The app answers only at 127.0.0.1:{self.port}."
        if request.headers.get("origin", f"http://{host}") != f"http://{host}":
            return 403, "The app does not answer other sites."
        if not (self._is_token(request.query_params.get("token")) or self._is_token(request.cookies.get(self._cookie))):
            return 403, NO_TOKEN
        if request.scope.get("method") == "POST":
            from fitting.records.tables.grids import MAX_BYTES

            length = request.headers.get("content-length", "")
            if not length.isdecimal() or "transfer-encoding" in request.headers:
                return 411, "An upload must state its size."
            if int(length) > MAX_BYTES:
                return 413, f"The file is larger than the limit of {MAX_BYTES:,} bytes."
        return None

    def _mark(self, headers: MutableHeaders, request: HTTPConnection) -> None:
        headers.setdefault(
            "content-security-policy",
            f"default-src 'self'; connect-src 'self' ws://{request.headers['host']}; img-src 'self' data:; "
            f"script-src 'self' '{SHINY_SCRIPT}'; "
            "style-src 'self' 'unsafe-inline'; base-uri 'none'; form-action 'self'; frame-ancestors 'none'",
        )
        headers["x-content-type-options"] = "nosniff"
        headers["referrer-policy"] = "same-origin"
        headers["cache-control"] = "no-store" if request.url.path == "/" else "private, no-cache"
        if self._is_token(request.query_params.get("token")):
            headers.append("set-cookie", f"{self._cookie}={self.token}; Path=/; HttpOnly; SameSite=Strict")

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def send_marked(message: Message) -> None:
            if message["type"] == "http.response.start":
                self._mark(MutableHeaders(scope=message), request)
            await send(message)

        request = HTTPConnection(scope)
        if not (refusal := self._refusal(request)):
            await self.app(scope, receive, send_marked)
        elif scope["type"] == "websocket":
            await send({"type": "websocket.close", "code": 1008})
        else:
            status, reason = refusal
            await PlainTextResponse(reason, status, {"connection": "close"})(scope, receive, send)
