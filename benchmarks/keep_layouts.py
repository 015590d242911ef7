"""Copy into benchmarks/layouts/ each layout of testbed.py's runs that is cheaper than the one kept there."""

import json

from harness import HERE, independent_check, parser_with_data, reference


def main() -> None:
    flags = parser_with_data(__doc__).parse_args()
    (HERE / "layouts").mkdir(exist_ok=True)
    for name, row in reference().items():
        kept = HERE / "layouts" / f"{name}.json"
        for path in sorted(flags.runs.glob(f"*/{name}.json")):
            result = json.loads(path.read_text())
            cost = json.loads(kept.read_text())["cost"] if kept.exists() else float("inf")
            if (
                result["cost"]
                and result["cost"] < cost - 0.01
                and independent_check(flags.data, name, result)
            ):
                layout = {
                    "farm": row["file"],
                    "max_feeders": int(row["max_feeders"]) if row["max_feeders"] else None,
                    "cost": round(result["cost"], 2),
                    "links": [{"from": link["from"], "to": link["to"]} for link in result["links"]],
                }
                kept.write_text(json.dumps(layout) + "\n")
                print(f"{name}: {result['cost']:,.2f}")


if __name__ == "__main__":
    main()
