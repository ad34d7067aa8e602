"""Finding the user's own line in an exception."""

import os
import sysconfig
import traceback


def users_line(error: BaseException | None) -> traceback.FrameSummary | None:
    """Return the last line that ran outside Python, its installed packages and omfamily."""
    homes = [sysconfig.get_path(name) for name in ("stdlib", "purelib", "platlib")]
    libraries = (*(home + os.sep for home in homes), "<")
    place = None
    while error:
        for frame, line in traceback.walk_tb(error.__traceback__):
            file = frame.f_code.co_filename
            package = str(frame.f_globals.get("__name__")).partition(".")[0]
            installed = file.startswith(libraries) or "-packages" + os.sep in file
            if package != "omfamily" and not installed:
                place = traceback.FrameSummary(file, line, frame.f_code.co_name)
        error = error.__cause__
    return place


def with_users_line(error: BaseException) -> str:
    """Give the type, message and place as text, which survives the trip from a worker."""
    place = users_line(error)
    where = f" ({place.filename}, line {place.lineno})" if place else ""
    return f"{type(error).__name__}: {error}{where}"
