"""`gateway explain`: an order's story, from a running gateway's journal."""

import json

import click

from gateway.cli.api import Api, api_options
from gateway.cli.screen import screen
from gateway.explain import render
from gateway.explain.excerpt import PAGE


@click.command()
@click.argument("cl_ord_id", metavar="CLORDID")
@click.option("--comp-id", default="", help="The client that sent it, if several used the ClOrdID.")
@click.option("--order-id", type=int, help="The OrderID, if the ClOrdID was used on several days.")
@click.option(
    "--from-step", type=click.IntRange(1), help=f"Show {PAGE} steps from this one, with none folded."
)
@click.option("--json", "as_json", is_flag=True, help="Print the story as JSON.")
@api_options
def explain(
    cl_ord_id: str, comp_id: str, order_id: int | None, from_step: int | None, as_json: bool, api: Api
) -> None:
    """Tell why an order did what it did: the NBBO that it found, each decision, iteration and fill."""
    asked = {"cl_ord_id": cl_ord_id, "comp_id": comp_id, "order_id": order_id, "from_step": from_step}
    answer = api.get("/api/explain", params={key: value for key, value in asked.items() if value is not None})
    if as_json:
        click.echo(json.dumps(answer, indent=2))
        return
    console = screen()
    for index, story in enumerate(reversed(answer["orders"])):
        if index:
            console.rule()
        console.print(render(story))
        if folds := [step["number"] for step in story["steps"] if step["kind"] == "folded"]:
            console.print(f"To see steps that are left out, add --from-step {folds[-1 if from_step else 0]}.")
        elif not story["steps"] and story["step_count"]:
            console.print(f"The story has only {story['step_count']:,} steps.")
    if earlier := answer["earlier_order_ids"]:
        console.print(f"{len(earlier):,} earlier orders had this ClOrdID too: add --comp-id or --order-id.")
