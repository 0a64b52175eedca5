"""The Dash app, and the server that offers it to this machine alone."""

import logging
import webbrowser
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import flask
from dash import ALL, Dash, Input, Output, State, ctx, dcc, html, no_update
from werkzeug.serving import make_server

from nexus import InputError
from nexus.files import csv_text
from nexus_report.explorer import pages
from nexus_report.explorer.address import Address
from nexus_report.explorer.library import Library

_HOST = "127.0.0.1"
_POLL_MS = 2000
_POLICY = (
    "default-src 'self'; script-src 'self' 'unsafe-inline'; style-src 'self' 'unsafe-inline'; "
    "img-src 'self' data: blob:; frame-ancestors 'none'"
)


def serve(folders: Sequence[Path], port: int, opens_browser: bool) -> None:
    """Until Ctrl-C."""
    logging.getLogger("werkzeug").setLevel(logging.ERROR)
    server = make_server(_HOST, port, app_of(Library(folders)).server, threaded=True)
    address = f"http://{_HOST}:{server.server_port}/"
    print(f"The explorer is at {address} until you press Ctrl-C.", flush=True)
    if opens_browser:
        webbrowser.open(address)
    server.serve_forever()


def app_of(library: Library) -> Dash:
    """A control changes the address, and the address makes the page."""
    app = Dash(
        __name__,
        title="Nexus explorer",
        update_title="",
        assets_folder=str(Path(__file__).with_name("assets")),
        suppress_callback_exceptions=True,
    )
    app.layout = html.Div(
        [
            dcc.Location(id="address", refresh="callback-nav"),
            dcc.Interval(id="clock", interval=_POLL_MS),
            dcc.Store(id="stamp", data=library.stamp()),
            html.Header(id="header"),
            html.Main(id="body"),
        ]
    )

    @app.callback(Output("stamp", "data"), Input("clock", "n_intervals"), State("stamp", "data"))
    def follow(_: int, known: str) -> Any:
        return no_update if (stamp := library.stamp()) == known else stamp

    @app.callback(
        Output("header", "children"),
        Output("body", "children"),
        Input("address", "search"),
        Input("stamp", "data"),
    )
    def show(search: str | None, _: str) -> tuple[list[Any], list[Any]]:
        header: list[Any] = [dcc.Link("To the start", "/?")]
        try:
            address = Address.of(search or "", library.runs())
            header = pages.header(address)
            return header, pages.body(address)
        except InputError as error:
            return header, [html.P(str(error), className="warnings")]
        except Exception as error:  # else the last page would stay, as if it were the new one
            logging.getLogger(__name__).exception("this view has failed")
            return header, [html.P(f"This view has failed: {error!r}", className="warnings")]

    @app.callback(
        Output("address", "search"),
        Input({"control": ALL}, "value"),
        State("address", "search"),
        prevent_initial_call=True,
    )
    def steer(_: list[Any], search: str | None) -> Any:
        if len(ctx.triggered) != 1 or not ctx.triggered_id:  # a new page has brought its controls
            return no_update
        address = Address.of(search or "", library.runs())
        return _steered(address, ctx.triggered_id["control"], ctx.triggered[0]["value"])

    @app.callback(
        Output("address", "search", allow_duplicate=True),
        Input("modules", "clickAnnotationData"),
        State("address", "search"),
        prevent_initial_call=True,
    )
    def open_dataset(click: dict[str, Any] | None, search: str | None) -> Any:
        address = Address.of(search or "", library.runs())
        return address.link({"dataset": click["annotation"]["name"]}) if click else no_update

    _add_routes(app.server, library)
    return app


def _add_routes(server: flask.Flask, library: Library) -> None:
    # Another site's page could else reach us under its own name, by rebinding that to loopback.
    server.config["TRUSTED_HOSTS"] = [_HOST, "localhost"]

    @server.get("/download")
    def download() -> flask.Response:
        try:
            address = Address(flask.request.args.to_dict(flat=False), library.runs())
            text = csv_text(pages.numbers(address))
        except InputError as error:
            return flask.Response(str(error), 404, mimetype="text/plain")
        headers = {"Content-Disposition": "attachment; filename=nexus.csv"}
        return flask.Response(text, mimetype="text/csv", headers=headers)

    @server.after_request
    def confine(response: flask.Response) -> flask.Response:
        response.headers["Content-Security-Policy"] = _POLICY
        response.headers["X-Content-Type-Options"] = "nosniff"
        return response


def _steered(address: Address, key: str, value: Any) -> str:
    """The query after a control has been set."""
    changes = {key: value}
    if key == "run":
        changes["step"] = None
    if key == "step" and value == max(address.points):  # from here on it follows the run again
        changes["step"] = None
    return address.link(changes)
