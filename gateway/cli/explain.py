"""`gateway explain`: an order's story, from a running gateway's journal."""

import json

import click

from gateway.cli.api import Api, api_options
from gateway.cli.screen import screen
from gateway.explain import render


@click.command()
@click.argument("cl_ord_id", metavar="CLORDID")
@click.option("--comp-id", default="", help="The client that sent it, if several used the ClOrdID.")
@click.option("--json", "as_json", is_flag=True, help="Print the story as JSON.")
@api_options
def explain(cl_ord_id: str, comp_id: str, as_json: bool, api: Api) -> None:
    """Tell why an order did what it did: the NBBO that it met, each decision, iteration and fill."""
    answer = api.get("/api/explain", params={"cl_ord_id": cl_ord_id, "comp_id": comp_id})
    if as_json:
        click.echo(json.dumps(answer, indent=2))
        return
    console = screen()
    for index, story in enumerate(reversed(answer["orders"])):
        if index:
            console.rule()
        console.print(render(story))
