"""Routes round random masks, against the plain oracle."""

import itertools
from concurrent.futures import ThreadPoolExecutor
from unittest import mock

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from routing_oracle import distances, gaps, in_world, length, path_gap
from scipy import ndimage

from coverage_planner import Field, InputError, Problem
from coverage_planner.routing import Router, roadmap

SEEDS = st.integers(0, 10**6)
CLEARANCES = st.sampled_from([0.0, 0.0, 0.1, 0.3, 0.5, 0.8])


def scattered(rng, side, density, count):
    """Masks of `side` cells that overlap, each with a geometry of its own."""
    return [
        Field(
            rng.random((side, side)) < density / count,
            resolution=rng.choice([1.0, 0.5, 1.3]),
            origin=rng.choice([0, 1]) * rng.uniform(-1, 1, 2),
            yaw=rng.choice([0, rng.uniform(-0.6, 0.6)]),
        )
        for _ in range(count)
    ]


def small_tiles(masks, clearance):
    """A router that needs gates even on masks that the oracle can afford."""
    with mock.patch.object(roadmap, "_CORNERS", {1: 4, 4: 8}):
        return Router(masks, clearance)


def widened(clearance):
    """The clearance with the tolerance that the manual states."""
    return 1.02 * clearance + 0.002


def left_open(fields, positions):
    return ~np.any([field.at(positions, outside=0) for field in fields], axis=0)


@settings(max_examples=settings().max_examples // 2)
@given(SEEDS, CLEARANCES, st.integers(1, 2), st.sampled_from([Router, small_tiles]))
def test_what_can_be_reached_is_reached_by_the_shortest_way(seed, clearance, count, prepare):
    rng = np.random.default_rng(seed)
    masks = scattered(rng, 6, 0.3 if clearance else 0.5, count)
    stops = rng.uniform(-2, 8, (12, 2))
    stops = stops[gaps(stops, stops, masks) > widened(clearance)]
    router, true = prepare(masks, clearance), distances(stops, masks, widened(clearance))
    for start, lengths in zip(stops[:3], true, strict=False):
        reached = router.route(stops, start)
        assert set(np.flatnonzero(np.isfinite(lengths))) <= set(reached)
        for row in reached:
            path = router.path_through([start, stops[row]])
            assert path_gap(path, masks) > clearance
            assert length(path) <= lengths[row] + 1e-9


@given(SEEDS, CLEARANCES, st.integers(1, 3), st.sampled_from([0.03, 0.1, 0.4]))
def test_a_path_keeps_the_clearance_and_bends_only_round_corners(seed, clearance, count, density):
    rng = np.random.default_rng(seed)
    masks = scattered(rng, 24, density, count)
    router, positions = Router(masks, clearance), rng.uniform(-4, 28, (15, 2))
    # A stop at the very limit of the clearance adds a bend of its own.
    positions = positions[np.abs(gaps(positions, positions, masks) - clearance) > 0.03]
    order = router.route(positions)
    assert len(set(order)) == len(order)
    path = router.path_through(positions[order])
    assert path_gap(path, masks) > clearance
    is_stop = (path[:, None] == positions).all(axis=2).any(axis=1)
    assert path[is_stop].tolist() == positions[order].tolist()
    # Each bend is at the clearance from a forbidden cell, and turns toward it.
    bends = np.flatnonzero(~is_stop)
    inward = sum(
        (step := path[bends + side] - path[bends]) / np.linalg.norm(step, axis=1, keepdims=True)
        for side in (-1, 1)
    )
    cut = path[bends] + 0.01 * inward / np.linalg.norm(inward, axis=1, keepdims=True)
    assert (gaps(cut, cut, masks) < gaps(path[bends], path[bends], masks)).all()
    assert (gaps(path[bends], path[bends], masks) <= widened(clearance)).all()


@given(SEEDS, st.floats(0.2, 0.6), st.floats(-3, 3))
def test_without_clearance_cells_that_share_a_side_are_joined_and_no_others(seed, density, yaw):
    rng = np.random.default_rng(seed)
    forbidden = rng.random((30, 30)) < density
    mask = Field(forbidden, resolution=0.05, origin=(7e5, 6e6), yaw=yaw)
    labels = ndimage.label(np.pad(~forbidden, 1, constant_values=True))[0][1:-1, 1:-1].ravel()
    centres = in_world(mask, np.argwhere(np.ones_like(forbidden))[:, ::-1] + 0.5)
    start, rows = rng.choice(np.flatnonzero(labels)), rng.choice(900, 25)
    router, joined = Router(mask), labels == labels[start]
    assert set(router.route(centres[rows], centres[start])) == set(np.flatnonzero(joined[rows]))
    assert (left_open(router.out_of_reach(centres[start]), centres) == joined).all()
    most = np.bincount(labels[rows])[1:].max(initial=0)
    assert len(router.route(centres[rows])) == most


@given(SEEDS, CLEARANCES, st.integers(1, 3))
def test_a_route_reaches_all_that_is_left_open(seed, clearance, count):
    rng = np.random.default_rng(seed)
    masks = scattered(rng, 12, 0.15 if clearance else 0.5, count)
    within = Problem(np.ones((9, 9)), 1, 1, resolution=2, origin=(-2, -3), yaw=rng.random() / 5)
    positions = in_world(within, rng.uniform(0.5, 8.5, (80, 2)))
    # Halves lie on the very edges and corners of cells, and of the clearance.
    positions[:40] = np.round(2 * positions[:40]) / 2
    router, start = Router(masks, clearance), rng.uniform(0, 12, 2)
    allowed = positions[left_open(router.out_of_reach(start, within), positions)]
    order = router.route(allowed, start)
    assert len(order) == len(allowed)
    if len(order):
        assert path_gap(router.path_through(allowed[order]), masks) >= clearance - 1e-5


@given(SEEDS, CLEARANCES)
def test_a_path_is_refused_just_where_a_route_leaves_a_stop_out(seed, clearance):
    rng = np.random.default_rng(seed)
    router = Router(scattered(rng, 10, 0.4, 2), clearance)
    start, *stops = rng.uniform(0, 10, (8, 2))
    reached = router.route(stops, start)
    for row, stop in enumerate(stops):
        if row in reached:
            assert (router.path_through([start, stop])[[0, -1]] == [start, stop]).all()
        else:
            with pytest.raises(InputError, match=r"^stops: row [01], at .* cannot be"):
                router.path_through([start, stop])


@given(SEEDS, st.integers(2, 6))
def test_a_few_stops_get_the_best_order(seed, count):
    rng = np.random.default_rng(seed)
    router = Router(Field(rng.random((12, 12)) < 0.3))
    start, *stops = rng.uniform(-1, 13, (count + 1, 2))
    ours = [start, *np.array(stops)[router.route(stops, start)]]
    legs = [[0] + [length(router.path_through([a, b])) for b in ours[1:]] for a in ours]
    totals = [
        sum(legs[a][b] for a, b in itertools.pairwise((0, *order)))
        for order in itertools.permutations(range(1, len(ours)))
    ]
    assert totals[0] <= 1.02 * min(totals)


def test_threads_that_share_a_router_get_the_same_route():
    rng = np.random.default_rng(0)
    router, stops = Router(scattered(rng, 60, 0.05, 2), 0.2), rng.uniform(0, 60, (30, 2))
    with ThreadPoolExecutor(4) as pool:
        orders = [order.tolist() for order in pool.map(router.route, [stops] * 4)]
    assert len(orders[0]) > 20
    assert orders == [router.route(stops).tolist()] * 4
