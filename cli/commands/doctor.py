from .. import terminal
from ..options import AsJson


def doctor(as_json: AsJson = False) -> None:
    """Say which outside tools work, and how to get the rest.

    Examples:
        nanorx doctor
    """
    from ..installed import installed

    tools = installed()
    rows = []
    for name, tool in tools.items():
        if not tool["found"]:
            status, detail = "MISSING", tool["install"]
        elif tool["too_old"]:
            status, detail = "TOO OLD", tool["install"]
        elif tool["fault"]:
            status, detail = "BROKEN", " ".join(tool["fault"].split())
        else:
            status, detail = "found", (tool["version"] or tool["path"] or "")[:48]
        rows.append([status, name, tool["purpose"], detail])
    terminal.finish({"tools": tools}, terminal.columns(rows), as_json)
