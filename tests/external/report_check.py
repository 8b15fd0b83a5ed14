"""Opens reports in headless Chromium: no console message, no request, and model text stays text."""

import json
import os
import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
SHSC = os.environ["SHSC"]
EXAMPLES = ["kuramoto", "rover", "patrol", "pendulum", "thermostat", "automaton"]
HOSTILE = '</pre></title><script>console.log("ran")</script><img src="missing.png">'
QUIET = [
    "--headless",
    "--disable-gpu",
    "--disable-quic",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--no-first-run",
]
# Elements and attributes by which a page can fetch something or run code.
ACTIVE = re.compile(
    r"<(script|img|image|iframe|object|embed|use|a|base|form)\b|<[^>]*\s(src|srcset|on\w+|href(?!=\"data:))=[^>]*>"
)


def browse(page: Path, *flags: str) -> subprocess.CompletedProcess[str]:
    chromium = (
        shutil.which("chromium") or shutil.which("chromium-browser") or sys.exit("chromium is not on PATH")
    )
    as_root = ["--no-sandbox"] if hasattr(os, "geteuid") and os.geteuid() == 0 else []
    profile = f"--user-data-dir={page.parent / 'profile'}"
    command = [chromium, *QUIET, *as_root, profile, "--enable-logging=stderr", *flags, page.as_uri()]
    return subprocess.run(command, capture_output=True, text=True, timeout=180, check=True)


def faults(page: Path) -> tuple[list[str], str]:
    """What is wrong with a page, and its DOM. A request that the page's policy blocks is logged too."""
    done = browse(page, "--dump-dom")
    found = [f"console: {line}" for line in done.stderr.splitlines() if ":CONSOLE" in line]
    found += [f"active content: {match.group()}" for match in ACTIVE.finditer(done.stdout)]
    if "default-src 'none'" not in done.stdout:
        found.append("no policy forbids requests")
    return found, done.stdout


def make_report(model: Path, folder: Path) -> tuple[Path, list[float]]:
    artifact, page = folder / "a.json", folder / "report.html"
    # A network's report draws polynomial barriers, and no tubes.
    flags = ["--target=0.5"] + ["--engine=sos"] * (model.stem == "kuramoto")
    subprocess.run([SHSC, "build", model, *flags, "-o", artifact], check=True, capture_output=True)
    subprocess.run([SHSC, "report", artifact, "-o", page], check=True)
    return page, [result["risk"] for result in json.loads(artifact.read_text())["results"]]


def check(model: Path, folder: Path) -> str:
    page, bounds = make_report(model, folder)
    found, dom = faults(page)
    if [float(figure) for figure in re.findall(r"<td>≤ ([\d.e-]+)", dom)] != bounds:
        found.append(f"the page does not state {bounds}")
    found += [f"no {part}" for part in ['"The monitor"', '"From ', "Assumptions"] if part not in dom]
    found += ["neither a barrier nor a tube"] * ('"Barrier' not in dom and "the tube" not in dom)
    found += ["a coordinate is not a number"] * bool(re.search(r'="[^"]*(NaN|\binf\b)', dom))
    if found:
        sys.exit(f"{model.name}: " + "\n".join(found))
    print(f"{model.name}: no console message and no request")
    return dom


def main() -> None:
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        for name in sys.argv[1:] or EXAMPLES:
            check(ROOT / "examples" / f"{name}.shs", folder)

        hostile = folder / "<img src=x>&.shs"
        spring = (ROOT / "examples" / "spring.shs").read_text()
        hostile.write_text(f"// {HOSTILE}\n" + spring.replace("always safe", f"always /* {HOSTILE} */ safe"))
        if check(hostile, folder).count("&lt;script&gt;") != 2:
            sys.exit("the model's text is not shown as it was written")

        page = folder / "report.html"
        browse(page, f"--print-to-pdf={folder / 'report.pdf'}")
        if not (folder / "report.pdf").read_bytes().startswith(b"%PDF"):
            sys.exit("the report does not print")

        # The check must be able to fail: a request for a local file has to show on the console.
        page.write_text(
            page.read_text().replace("<body>", '<body><p style="background: url(missing.png)">x</p>')
        )
        if not any(fault.startswith("console") for fault in faults(page)[0]):
            sys.exit("a planted request went unnoticed")


if __name__ == "__main__":
    main()
