"""Ruin and recreate for trees, after Christiaens and Vanden Berghe (2020), with crossings.

Each step takes runs of turbines out of a few neighbouring branches and puts them back one by one. The steps
are too small and too dependent on each other for numpy to gain anything, so they work on lists.
"""

import math
from collections.abc import Iterator, Sequence
from random import Random

import numpy as np

from wfcr.core.problem.layout import Layout
from wfcr.core.run.budget import Budget
from wfcr.core.support.arrays import Floats
from wfcr.heuristics.rebuild.branch_pool import BranchPool, Link
from wfcr.heuristics.state.built_edges import BuiltEdges
from wfcr.heuristics.state.cost import Costs

State = tuple[list[int], list[tuple[int, ...]], list[int], list[int]]
_PLACES = 7  # the nearest turbines with room, beside which one may be put back
_TURN = 0.3  # the chance that a step begins by hanging a subtree elsewhere
_GONE = -1
_BLINK = 0.03  # the chance of overlooking a place
_REMOVED, _LONGEST_RUN = 10, 10  # turbines in a step, on average; and from one branch
_COLD, _WORTH_POOLING = 0.01, 4.0  # typical links
_PERIOD, _VALID_SHARE = 30, 0.4  # steps between changes of the penalty, and what it aims at
_RISE = 1.3  # of the penalty in one change
_OVERLOAD, _EXTRA_FEEDER = 10, 3  # violations; an overload saves a feeder, which can be worth many links


class TreeRebuilder:
    """It knows capacities, cables, crossings, forbidden links, branching and limits on feeders.

    A turbine comes back as a leaf, or in the middle of a link.
    """

    def __init__(self, costs: Costs, pool: BranchPool, seed: int) -> None:
        problem, n = costs.problem, costs.n
        self._costs, self._pool, self._random, self._n = costs, pool, Random(seed), n
        self._edges, self._penalty = BuiltEdges(costs), costs.typical_link
        self._near: list[list[int]] = np.column_stack([np.arange(n), problem.links.nearest(n)]).tolist()
        reach = np.where(costs.allowed, costs.length, np.inf)[:, n:]
        self._homes: list[list[int]] = (n + np.argsort(reach, axis=1, kind="stable")[:, :2]).tolist()
        self._units: list[int] = [*costs.units.tolist(), 0]
        self._price: list[float] = costs.price.tolist()
        self._feeder_limits: list[int] = problem.feeder_limits.tolist()
        self._most_feeders = problem.total_feeder_limit
        self._length: list[list[float]] = []
        self._room, self._most_in = problem.capacity, problem.in_link_limit or costs.n
        self._minds_forks = problem.branch_price > 0 or self._most_in < costs.n
        self._has_one_price = len(set(self._price[1:])) == 1
        self._parent: list[int] = []
        self._children: list[tuple[int, ...]] = []
        self._load: list[int] = []
        self._root: list[int] = []

    def anneal(
        self, start: Layout, steps: int, heat: float, budget: Budget, surcharge: Floats | float = 0.0
    ) -> Layout:
        """The best layout without violations, or else the last one. The branches on the way fill the pool.

        ``heat`` is the first temperature, in typical links. ``surcharge`` is added to the links' lengths.
        """
        edges, typical = self._edges, self._costs.typical_link
        self._become(start, self._costs.length + surcharge)
        cost, violations = self._score()
        best, least, valid = None if violations else self._save(), math.inf if violations else cost, 0
        for step in range(steps):
            if step and not step % _PERIOD:
                if budget.expired:
                    break
                self._penalty *= _RISE if valid < _VALID_SHARE * _PERIOD else 1 / _RISE
                self._penalty, valid = min(max(self._penalty, 0.05 * typical), 50 * typical), 0
            state, built = self._save(), edges.save()
            self._recreate(removed := self._ruin())
            new_cost, new_violations = self._score()
            if not new_violations and new_cost < least:
                best, least = self._save(), new_cost
            if new_cost < cost + _WORTH_POOLING * typical:
                for branch in self._sound_branches(removed):
                    if not edges.faults or edges.is_plain(branch):
                        self._pool.add(branch)
            temperature = typical * heat * (_COLD / heat) ** (step / steps)
            rise = new_cost - cost + self._penalty * (new_violations - violations)
            if rise < temperature * self._random.expovariate(1):
                cost, violations = new_cost, new_violations
            else:
                self._restore(state)
                edges.restore(built)
            valid += not violations
        self._restore(best or self._save())
        return self._layout()

    def _ruin_sizes(self, branches: int) -> tuple[int, float]:
        """How many branches to ruin, and the longest run to take from one."""
        longest = min(_LONGEST_RUN, self._n / branches)
        return int(1 + self._random.random() * (4 * _REMOVED / (1 + longest) - 1)), longest

    def _order(self, removed: list[int]) -> None:
        if (order := self._random.random()) < 0.45:
            self._random.shuffle(removed)
        else:
            removed.sort(key=lambda v: self._length[v][self._homes[v][0]], reverse=order < 0.8)

    def _extra_feeders(self, feeders: Sequence[int]) -> int:
        """As violations, given the number at each substation."""
        at_substations = sum([max(0, k - most) for k, most in zip(feeders, self._feeder_limits, strict=True)])
        return _EXTRA_FEEDER * max(at_substations, sum(feeders) - self._most_feeders)

    def _is_full(self, feeders: Sequence[int], home: int, more: int) -> bool:
        place = home - self._n
        return feeders[place] + more > self._feeder_limits[place] or sum(feeders) + more > self._most_feeders

    def _become(self, layout: Layout, length: Floats) -> None:
        self._length, self._parent = length.tolist(), layout.successor.tolist()
        self._edges.build(list(enumerate(self._parent)))
        self._children = [()] * self._costs.node_count
        for turbine, parent in enumerate(self._parent):
            self._children[parent] += (turbine,)
        self._load, self._root = self._units.copy(), [0] * self._n
        for root in self._roots():
            self._recount(root)

    def _layout(self) -> Layout:
        return Layout(np.array(self._parent))

    def _save(self) -> State:
        return self._parent.copy(), self._children.copy(), self._load.copy(), self._root.copy()

    def _restore(self, saved: State) -> None:
        self._parent, self._children, self._load, self._root = saved

    def _roots(self) -> list[int]:
        return [root for roots in self._children[self._n :] for root in roots]

    def _subtree(self, top: int) -> list[int]:
        turbines = [top]
        for turbine in turbines:
            turbines += self._children[turbine]
        return turbines

    def _recount(self, root: int) -> None:
        load, turbines = self._load, self._subtree(root)
        for turbine in turbines:
            load[turbine], self._root[turbine] = self._units[turbine], root
        for turbine in turbines[:0:-1]:
            load[self._parent[turbine]] += load[turbine]

    def _score(self) -> tuple[float, int]:
        price, load, room = self._price, self._load, self._room
        cost = sum([row[p] * price[q] for row, p, q in zip(self._length, self._parent, load, strict=False)])
        violations = _OVERLOAD * sum([load[root] - room for root in self._roots() if load[root] > room])
        violations += self._extra_feeders([len(roots) for roots in self._children[self._n :]])
        if self._minds_forks:
            forks = [len(children) for children in self._children[: self._n] if len(children) > 1]
            cost += self._costs.problem.branch_price * (sum(forks) - len(forks))
            violations += sum([max(0, count - self._most_in) for count in forks])
        return cost, violations + self._edges.faults

    def _link(self, turbine: int, parent: int) -> None:
        if (old := self._parent[turbine]) != _GONE:
            self._edges.remove(turbine, old)
            self._children[old] = tuple([child for child in self._children[old] if child != turbine])
        self._parent[turbine] = parent
        if parent != _GONE:
            self._edges.add(turbine, parent)
            self._children[parent] += (turbine,)

    def _way_home(self, node: int) -> list[int]:
        way = []
        while node < self._n:
            way.append(node)
            node = self._parent[node]
        return way

    def _turn(self, turbine: int) -> None:
        """Give it another link, and take away a long one on its old way. Single turbines can't do that."""
        random, parent, n = self._random.random, self._parent, self._n
        is_feeder = random() < 0.25 or n == 1
        target = (
            self._homes[turbine][0] if is_feeder else self._near[turbine][1 + int(random() * min(5, n - 1))]
        )
        onward = self._way_home(target)
        way = [node for node in self._way_home(turbine) if node not in onward]
        if not way or target == parent[turbine]:
            return
        last = max(range(len(way)), key=lambda k: self._length[way[k]][parent[way[k]]] * (0.5 + random()))
        old_root = self._root[turbine]
        for node in way[1 : last + 1]:
            self._link(node, _GONE)
        for node, head in zip(way[: last + 1], [target, *way], strict=False):
            self._link(node, head)
        if parent[old_root] >= n:
            self._recount(old_root)
        self._recount(onward[-1] if onward else turbine)

    def _ruin(self) -> list[int]:
        random, n, parent, children = self._random.random, self._n, self._parent, self._children
        seed = int(random() * n)
        if random() < _TURN:
            self._turn(seed)
        wanted, longest = self._ruin_sizes(sum(map(len, children[n:])))
        removed: list[int] = []
        ruined: set[int] = set()
        for turbine in self._near[seed]:
            if (root := self._root[turbine]) not in ruined:
                ruined.add(root)
                size = len(removed) + max(int(1 + random() * longest), self._load[root] - self._room)
                frontier = [turbine]
                while frontier and len(removed) < size:
                    removed.append(v := frontier.pop(int(random() * len(frontier))))
                    frontier += [w for w in (*children[v], parent[v]) if w < n and w not in removed]
                if len(ruined) == wanted:
                    break
        for turbine in removed:
            self._take_out(turbine)
        for root in self._roots():
            if self._root[root] in ruined:
                self._recount(root)
        return removed

    def _take_out(self, turbine: int) -> None:
        parent, orphans, length = self._parent[turbine], self._children[turbine], self._length
        self._link(turbine, _GONE)
        if orphans:
            heir = orphans[0] if len(orphans) == 1 else min(orphans, key=lambda child: length[child][parent])
            for child in orphans:
                goes_on = child == heir or (parent < self._n and length[child][parent] < length[child][heir])
                self._link(child, parent if goes_on else heir)

    def _recreate(self, removed: list[int]) -> None:
        n, load = self._n, self._load
        self._order(removed)
        for turbine in removed:
            below, above = self._best_place(turbine)
            if below != _GONE:
                self._link(below, turbine)
            self._link(turbine, above)
            if above >= n:
                self._recount(turbine)
                continue
            power, self._root[turbine] = self._units[turbine], self._root[above]
            load[turbine] = power + (load[below] if below != _GONE else 0)
            while above < n:
                load[above] += power
                above = self._parent[above]

    def _best_place(self, v: int) -> tuple[int, int]:
        """The turbine that will send to ``v``, if any, and the node that ``v`` will send to."""
        random, n, length, price = self._random.random, self._n, self._length, self._price
        parent, load, root, penalty = self._parent, self._load, self._root, self._penalty
        own, power, faults_of = length[v], self._units[v], self._edges.faults_of
        home = self._homes[v][-(random() < 0.1)]
        is_full = self._is_full([len(roots) for roots in self._children[n:]], home, 1)
        least = own[home] * price[power] + penalty * (faults_of(v, home) + 1e3 * is_full)
        best, room, places = (_GONE, home), self._room - power, _PLACES
        for j in self._near[v]:
            if (p := parent[j]) == _GONE or load[root[j]] > room or random() < _BLINK:
                continue
            onward, k = 0.0, n if self._has_one_price else p
            while k < n:
                onward += length[k][parent[k]] * (price[load[k] + power] - price[load[k]])
                k = parent[k]
            old, now, then = length[j][p], price[load[j]], price[load[j] + power]
            rise = onward + own[j] * price[power] + old * (then - now)
            if self._minds_forks and (entries := len(self._children[j])):
                rise += self._costs.problem.branch_price + penalty * (entries >= self._most_in)
            if rise < least and (rise := rise + penalty * faults_of(v, j)) < least:
                least, best = rise, (_GONE, j)
            if (
                (rise := onward + (own[j] - old) * now + own[p] * then) < least + penalty
                and (rise := rise - penalty * faults_of(j, p)) < least
                and (rise := rise + penalty * (faults_of(v, j) + faults_of(v, p))) < least
            ):
                least, best = rise, (j, p)
            if not (places := places - 1):
                break
        return best

    def _sound_branches(self, removed: list[int]) -> Iterator[list[Link]]:
        for root in {self._root[turbine] for turbine in removed}:
            if self._load[root] <= self._room:
                turbines = self._subtree(root)
                if not self._minds_forks or all(len(self._children[v]) <= self._most_in for v in turbines):
                    yield [(turbine, self._parent[turbine], self._load[turbine]) for turbine in turbines]
