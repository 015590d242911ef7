"""The corners of the seabed at which a shortest way between two nodes can bend."""

from typing import NamedTuple

import numpy as np
import shapely
from shapely import Geometry

from wfcr.core.geometry.outlines import Shapes
from wfcr.core.geometry.seabed import Seabed
from wfcr.core.geometry.segments import TOUCH
from wfcr.core.support.arrays import Bools, Floats, Ints
from wfcr.core.support.clock import check_time

_FEW = 300  # corners; so few are not worth thinning
_MANY = 800  # corners on outlines of over `_FEW`; more are followed only to within a tolerance
_CONTACT = 4 * TOUCH  # outlines that overlap by no more let a cable pass between them
_FIRST_TOLERANCE = 1e-6  # of the farm's extent
_TANGENT = 100 * TOUCH  # an arm so near to a line lies along it
_BORDER_MARGIN = 10 * TOUCH
_LEAST_JUT = 0.01 * TOUCH  # off the line between a vertex's neighbours; less is rounding
_CORNERS_PER_PIECE = 20
_CLEARING = 1.01  # tolerances by which a simplified outline is widened, to clear the true one
_FURTHEST_OFF = 7  # tolerances that a mitred corner can then lie off it
_FIRST_MARGIN = 1e-4  # of the frame's length, round the nodes' hull,
_LATER_MARGIN = 1e-6  # and round what is added to it


class Corners(NamedTuple):
    """Each is (corners, 2). The outline comes from ``before`` and goes on to ``after``.

    They lie at most ``tolerance`` off the true outline, on its free side.
    """

    points: Floats
    before: Floats
    after: Floats
    tolerance: float = 0.0

    def select(self, keep: Bools) -> "Corners":
        """The corners that are marked."""
        return Corners(self.points[keep], self.before[keep], self.after[keep], self.tolerance)

    def joined(self, others: "Corners") -> "Corners":
        """These corners, and then the others."""
        return Corners(
            np.concatenate([self.points, others.points]),
            np.concatenate([self.before, others.before]),
            np.concatenate([self.after, others.after]),
            self.tolerance,
        )

    def tangent(self, which: Ints, others: Floats) -> Bools:
        """Whether the line from the corners ``which`` to ``others`` leaves the outline on one side."""
        points = self.points[which]
        dx = others[..., 0] - points[..., 0]
        dy = others[..., 1] - points[..., 1]
        heights = []
        for arm in (self.before[which] - points, self.after[which] - points):
            arm = arm / np.hypot(arm[..., :1], arm[..., 1:])
            heights.append(dx * arm[..., 1] - dy * arm[..., 0])
        return (heights[0] * heights[1] >= 0) | (np.minimum(abs(heights[0]), abs(heights[1])) <= _TANGENT)


def corners_of(seabed: Seabed, round_the_border: bool = False) -> Corners:
    """With ``round_the_border``, also those at which a way from outside can pass a tip of the border."""
    found = _jutting(seabed.area)
    contacts = _contacts(seabed)
    if len(found.points) > _FEW:
        found = _thinned(seabed)
        if not seabed.outside.any():  # only where the area is pinched, since they too may be very many
            contacts = contacts.select(_edges_at(contacts.points, seabed.area)[0] > 2)
    found = found.joined(contacts)
    barred = seabed.obstacles
    if round_the_border:
        barred = barred.union(seabed.area.buffer(_BORDER_MARGIN, join_style="mitre"))
    if seabed.outside.any() and not barred.is_empty:
        outer = _jutting(seabed.frame.difference(barred))
        found = found.joined(outer.select(seabed.is_outside(outer.points)))
    return found


def _contacts(seabed: Seabed) -> Corners:
    """The corners that touch another outline. They need not jut into the area, yet a way can bend there."""
    nowhere = np.zeros((0, 2))
    found = Corners(nowhere, nowhere, nowhere)
    shapes = np.array(seabed.barred_shapes)
    touching, other = shapely.STRtree(shapes).query(shapes, predicate="dwithin", distance=_CONTACT)
    for place in np.unique(touching[touching != other]).tolist():
        check_time()
        corners = _jutting(shapes[place], outwards=True)
        neighbours = shapes[other[(touching == place) & (other != place)]]
        found = found.joined(corners.select(_edges_at(corners.points, neighbours)[0] > 0))
    for shape in shapes[shapely.get_num_interior_rings(shapes) > 0]:
        # Where a hole touches another ring, a way may bend in any direction.
        points = np.unique(shapely.get_coordinates(shape), axis=0)
        points = points[_edges_at(points, shape)[1] > 1]
        found = found.joined(Corners(points, points + 1, points + 1))
    return found.select(seabed.is_usable(found.points))


def _edges_at(points: Floats, shapes: Shapes) -> tuple[Ints, Ints]:
    """How many edges of the shapes each point touches, and how many of their rings."""
    rings = shapely.get_rings(shapely.get_parts(shapes))
    vertices, ring_of = shapely.get_coordinates(rings, return_index=True)
    first = np.flatnonzero(ring_of[:-1] == ring_of[1:])
    edges = shapely.linestrings(np.stack([vertices[first], vertices[first + 1]], axis=1))
    point, edge = shapely.STRtree(edges).query(shapely.points(points), predicate="dwithin", distance=_CONTACT)
    point_of_ring = np.unique(np.stack([point, ring_of[first[edge]]]), axis=1)[0]
    return np.bincount(point, minlength=len(points)), np.bincount(point_of_ring, minlength=len(points))


def _jutting(area: Shapes, outwards: bool = False) -> Corners:
    """The vertices that jut into an area, or ``outwards`` from it."""
    found = [np.empty((3, 0, 2))]
    for part in shapely.get_parts(area):
        if part.geom_type == "Polygon" and not part.is_empty:
            oriented = shapely.geometry.polygon.orient(
                shapely.remove_repeated_points(part), -1 if outwards else 1
            )
            for ring in (oriented.exterior, *oriented.interiors):
                points = shapely.get_coordinates(ring)[:-1]
                before = np.roll(points, 1, 0)
                after = np.roll(points, -1, 0)
                in_x, in_y = (points - before).T
                out_x, out_y = (after - points).T
                chord = np.hypot(in_x + out_x, in_y + out_y)
                juts = in_y * out_x - in_x * out_y > _LEAST_JUT * chord
                found.append(np.stack([points, before, after])[:, juts])
    points, before, after = np.concatenate(found, axis=1)
    return Corners(points, before, after)


def _thinned(seabed: Seabed) -> Corners:
    """Without the corners beyond the nodes' reach and in empty bays, and with long outlines simplified."""
    nodes = shapely.multipoints(seabed.nodes)
    barred = seabed.frame.difference(seabed.area)
    reach = _reach(nodes, barred, seabed.frame)
    pieces = shapely.get_parts(barred.intersection(reach))
    pieces = pieces[shapely.area(pieces) > 0]
    hulls = shapely.convex_hull(pieces)
    touched = np.bincount(
        shapely.STRtree(pieces).query(hulls, predicate="intersects")[0], minlength=len(hulls)
    )
    # No shortest way enters a bay that holds nothing.
    alone = (touched == 1) & ~shapely.intersects(hulls, nodes)
    pieces = np.where(alone, hulls, pieces)
    is_long = shapely.get_num_coordinates(pieces) > _FEW
    tolerance = 0.0
    long = pieces[is_long]
    while shapely.get_num_coordinates(long).sum() > max(_MANY, _CORNERS_PER_PIECE * len(long)):
        check_time()
        tolerance = 2 * tolerance or _FIRST_TOLERANCE * reach.length
        simple = shapely.simplify(pieces[is_long], tolerance, preserve_topology=False)
        simple = np.where(shapely.is_empty(simple), shapely.convex_hull(pieces[is_long]), simple)
        long = shapely.buffer(simple, _CLEARING * tolerance, join_style="mitre")
    pieces[is_long] = long
    found = _jutting(seabed.frame.difference(shapely.union_all(pieces)))
    found = found.select(seabed.holds(shapely.points(found.points)))
    return found._replace(tolerance=_FURTHEST_OFF * tolerance)


def _reach(nodes: Geometry, barred: Geometry, frame: Geometry) -> Geometry:
    """A convex region that no shortest way leaves: it holds whatever a way could go round."""
    reach = nodes.convex_hull.buffer(_FIRST_MARGIN * frame.length, join_style="mitre", cap_style="square")
    while True:
        check_time()
        beyond = shapely.get_parts(barred.difference(reach))
        can_pass = ~shapely.intersects(beyond, frame.exterior) & shapely.dwithin(beyond, reach, TOUCH)
        if not can_pass.any():
            return reach
        wider = shapely.GeometryCollection([reach, *beyond[can_pass]]).convex_hull
        reach = wider.buffer(_LATER_MARGIN * frame.length, join_style="mitre")
