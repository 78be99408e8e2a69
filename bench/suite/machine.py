"""The line that says where the figures come from."""

import os
import platform
import re
from pathlib import Path

from .contenders import PEERS, installed
from .server import session


def describe() -> str:
    models = re.findall(r"^model name\s*: (.*)", Path("/proc/cpuinfo").read_text(), re.MULTILINE)
    memory = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES") / 2**30
    version, simd, work_mem = session().row("""
        SELECT split_part(current_setting('server_version'), ' ', 1), hc_simd(),
               current_setting('work_mem')""")
    extensions = session().value(f"""
        SELECT string_agg(format('`%s` %s', extname, extversion), ', ' ORDER BY oid)
        FROM pg_extension WHERE extname IN {("sketch", *PEERS)}""")
    lacking = "".join(f" The server lacks `{peer}`." for peer in PEERS if not installed(peer))
    return (f"Measured on {len(os.sched_getaffinity(0))} cores of "
            f"{models[0] if models else platform.machine()} ({simd}) with {memory:.0f} GB of "
            f"memory: PostgreSQL {version}, `work_mem` {work_mem}; {extensions}.{lacking}")
