"""Draw the latency part's figures: `python -m benchmarks latency --json | python -m benchmarks.plot FILE.svg`."""

import json
import sys

import matplotlib.pyplot as plt


def main() -> None:
    rows = json.load(sys.stdin)["parts"]["latency"]["rows"]
    counts = sorted({row["Sessions"] for row in rows})
    plt.rcParams.update({"svg.fonttype": "none", "svg.hashsalt": "openbell", "font.size": 9})
    figure, panels = plt.subplots(1, len(counts), figsize=(9, 3), sharey=True, layout="constrained")
    for panel, count in zip(panels, counts, strict=True):
        own = [row for row in rows if row["Sessions"] == count]
        for name in ("p50", "p99", "p99.9"):
            panel.loglog(
                [row["Offered, messages/s"] for row in own], [row[f"{name} µs"] for row in own], "o-", label=name
            )
        panel.set(title=f"{count} session{'s' * (count > 1)}", xlabel="Offered, messages a second")
        panel.grid(alpha=0.3)
    panels[0].set_ylabel("From due to answered, µs")
    panels[0].legend()
    figure.savefig(sys.argv[1], metadata={"Date": None, "Creator": None})


if __name__ == "__main__":
    main()
