from .. import terminal
from ..options import AsJson


def doctor(as_json: AsJson = False) -> None:
    """Say which outside tools were found, and how to get the rest."""
    from ..installed import installed

    tools = installed()
    rows = [
        [
            "found" if tool["found"] else "MISSING",
            name,
            tool["purpose"],
            (tool["version"] or "")[:48] if tool["found"] else tool["install"],
        ]
        for name, tool in tools.items()
    ]
    terminal.finish({"tools": tools}, terminal.columns(rows), as_json)
