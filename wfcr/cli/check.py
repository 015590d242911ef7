"""wfcr check"""

import argparse
import warnings
from collections.abc import Sequence

from wfcr.cli import NO_LAYOUT
from wfcr.cli.farm_flags import add_farm_flags, farm_flags_given, input_files, problem_from
from wfcr.cli.outputs import add_output_flags, check_outputs, deliver, output_flags_given
from wfcr.core.judge.audit import audit, outdated_claim
from wfcr.core.support.errors import InputError, InputWarning
from wfcr.core.support.text import printable
from wfcr.evaluation import evaluate
from wfcr.io.read.formats.documents import is_result_file
from wfcr.io.read.formats.result import read_findings
from wfcr.io.write.summary import amount
from wfcr.result import as_result


def configure(parser: argparse.ArgumentParser, words: Sequence[str]) -> None:
    """Declare the flags of `wfcr check`."""
    add_farm_flags(
        parser, "a result file, which is judged by the problem that it holds; or with --layout, a farm"
    )
    parser.add_argument(
        "--layout", metavar="FILE", help="price this layout, and list the rules that it breaks"
    )
    parser.add_argument("--cheapest-cables", action="store_true", help="pass over the cables that it names")
    add_output_flags(parser, "the priced layout")


def execute(flags: argparse.Namespace) -> int:
    """Judge a layout or a result, and return the exit status."""
    if flags.farm is None:
        raise InputError("name a result file, or a farm and its --layout")
    if not flags.layout and not flags.farm.lower().endswith(".json"):
        raise InputError(
            f"{flags.farm}: this is no result file; to price a layout of this farm, give --layout FILE"
        )
    if flags.layout or (farm_flags_given(flags) and is_result_file(flags.farm)):
        problem = problem_from(flags)
        check_outputs(flags, problem, [*input_files(flags), *filter(None, [flags.layout])])
        result = evaluate(
            problem,
            flags.layout or flags.farm,
            encoding=flags.encoding,
            cheapest_cables=flags.cheapest_cables,
        )
        broken = f"\n\n{len(result.faults)} broken rule(s):\n" + "\n".join(result.faults)
        deliver(result, flags, result.summary() + printable(broken if result.faults else "\n\nvalid"))
        return NO_LAYOUT if result.faults else 0
    found = read_findings(flags.farm)
    faults = audit(found)
    if doubt := outdated_claim(found):
        warnings.warn(f"{flags.farm}: {doubt}; solve it again", InputWarning, stacklevel=1)
    text = printable("\n".join(faults)) or f"valid, cost {amount(found.cost)}"
    if output_flags_given(flags):
        check_outputs(flags, found.problem, input_files(flags))
    deliver(as_result(found, faults=tuple(faults)), flags, text)
    return NO_LAYOUT if faults else 0
