from .. import terminal
from ..options import AsJson


def doctor(as_json: AsJson = False) -> None:
    """Say which outside tools were found, and how to get the rest."""
    from ..installed import installed

    tools = installed()
    rows = []
    for name, tool in tools.items():
        fault = "TOO OLD" if tool["too_old"] else None if tool["found"] else "MISSING"
        detail = tool["install"] if fault else (tool["version"] or "")[:48]
        rows.append([fault or "found", name, tool["purpose"], detail])
    terminal.finish({"tools": tools}, terminal.columns(rows), as_json)
