import numpy as np

from wfcr.heuristics.bends.detouring import Scene


def test_the_quick_screen_hides_much_and_nothing_that_can_be_seen():
    random = np.random.default_rng(0)
    starts = random.uniform(0, 5000, (150, 2))
    segments = np.stack([starts, starts + random.normal(0, 400, starts.shape)], axis=1)
    scene, targets = Scene(segments, np.zeros((0, 2)), np.zeros((2, 2))), random.uniform(0, 5000, (400, 2))
    for here in random.uniform(1000, 4000, (10, 2)):
        hidden, seen = scene.screened(here, targets), scene.visible(here, targets, 0)
        assert not (hidden & seen).any() and hidden.sum() > 0.6 * (~seen).sum()
