"""The energy that a layout loses to failed cables."""

import numpy as np

from wfcr.core.judge.bill import Link
from wfcr.core.problem.problem import Problem


def lost_energy(problem: Problem, links: list[Link]) -> list[float]:
    """For each link, the MWh a year that its failures cost."""
    if (risk := problem.risk) is None or problem.fully_rated:
        return [0.0] * len(links)
    cables = {cable.name: cable for cable in problem.cables}
    stopped = {link.source: problem.true_load(link.load) * risk.output for link in links if link.load}
    sent = {link.source: link for link in links if link.load}

    def capacity(link: Link) -> float:
        return risk.capacity_of(cables[link.cable])

    def string_from(node: str) -> list[Link]:
        string: list[Link] = []
        while node in sent and len(string) < len(sent):
            string.append(sent[node])
            node = string[-1].target
        return string

    for tie in (link for link in links if not link.load):
        for tip, other in ((tie.source, tie.target), (tie.target, tie.source)):
            spare = [
                capacity(link) - problem.true_load(link.load) * risk.output for link in string_from(other)
            ]
            room = np.min([np.full(len(risk.output), capacity(tie)), *spare], axis=0).clip(0)
            for link in string_from(tip):
                power = problem.true_load(link.load) * risk.output
                stopped[link.source] = np.maximum(power - room, 0)
                # What fails farther in must come back through this link, beside the power beyond it.
                room = np.minimum(room, power + capacity(link))

    def yearly_loss(link: Link) -> float:
        expected_power = float(risk.probability @ stopped[link.source])
        return link.length * risk.yearly_loss(cables[link.cable]) * expected_power

    return [yearly_loss(link) if link.load else 0.0 for link in links]
