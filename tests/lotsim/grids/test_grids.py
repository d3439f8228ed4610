import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from nibabel.affines import apply_affine
from scipy import ndimage

from lotsim.grids.components import ANY_TOUCH
from lotsim.grids.distance import distance_mm
from lotsim.grids.filters import along_axes, resize, smooth
from lotsim.grids.sampling import sample
from lotsim.grids.sparse import VoxelList
from lotsim.grids.working import WorkingGrid

shapes = st.tuples(*[st.integers(2, 7)] * 3)
masks = arrays(bool, shapes)
spacings = st.tuples(*[st.floats(0.5, 8)] * 3)
seeds = st.integers(0, 1000)


@given(masks.filter(np.any), spacings)
def test_distances_are_scipys_up_to_the_limit(mask, spacing):
    exact = ndimage.distance_transform_edt(~mask, spacing)
    assert distance_mm(mask, spacing, 6) == pytest.approx(np.minimum(exact, 6), abs=1e-4)


@given(shapes, seeds)
def test_sampling_is_scipys(shape, seed):
    random = np.random.default_rng(seed)
    image, points = random.random(shape, np.float32), random.uniform(-2, 9, (3, 30))
    exact = ndimage.map_coordinates(image, points, order=1, mode="nearest")
    assert sample(image[..., None], points)[0] == pytest.approx(exact, abs=1e-5)


@given(masks, seeds)
def test_sampling_through_an_affine_and_inside_a_mask(mask, seed):
    random = np.random.default_rng(seed)
    image, points = random.random((5, 6, 7, 2), np.float32), random.uniform(0, 3, (3, *mask.shape))
    affine = np.eye(4) + random.uniform(-0.3, 0.6, (4, 4))
    moved = np.moveaxis(apply_affine(affine, np.moveaxis(points, 0, -1)), -1, 0)
    found = sample(image, points, through=affine, where=mask)
    assert found == pytest.approx(sample(image, moved) * mask, abs=1e-5)


def test_a_large_image_is_multiplied_in_bands_as_a_whole():
    random = np.random.default_rng(0)
    image = random.random((70, 90, 100), np.float32)
    sizes = zip((130, 40, 100), image.shape, strict=True)
    matrices = [np.triu(np.tril(random.random(size, np.float32), 9), -4) for size in sizes]
    exact = np.einsum("ai,bj,ck,ijk->abc", *matrices, image, optimize=True)
    np.testing.assert_allclose(along_axes(image, matrices), exact, rtol=1e-4)


def test_sampling_refuses_positions_that_are_not_numbers():
    with pytest.raises(ValueError, match="finite"):
        sample(np.ones((2, 2, 2, 1), np.float32), np.full((3, 1), np.nan))


def test_smoothing_is_scipys_away_from_the_edges():
    image = np.random.default_rng(0).random((30, 30, 20), np.float32)
    exact = ndimage.gaussian_filter(image, (2, 2, 1))
    inner = np.s_[9:-9, 9:-9, 5:-5]
    assert smooth(image, (1, 1, 2), 2)[inner] == pytest.approx(exact[inner], abs=1e-3)


@given(shapes, seeds)
def test_shrinking_keeps_the_mean(shape, seed):
    image = np.random.default_rng(seed).random((8, 9, 10), np.float32)
    assert resize(image, shape).mean() == pytest.approx(image.mean(), abs=1e-4)


@given(masks)
def test_parts_are_scipys(mask):
    labels, count = ndimage.label(mask, ANY_TOUCH)
    parts = VoxelList(np.array(np.nonzero(mask))).parts()
    assert len(set(parts)) == len(set(zip(parts, labels[mask], strict=True))) == count


@given(masks, seeds, st.floats(0.1, 0.9))
def test_growing_levels_is_growing_at_each_threshold(mask, seed, threshold):
    starts, limits = np.random.default_rng(seed).random((2, *mask.shape), np.float32)
    allowed = mask & (limits >= threshold)
    expected = allowed & (starts >= threshold)
    for line in ((3, 1, 1), (1, 3, 1)) * 2:
        expected = ndimage.binary_dilation(expected, np.ones(line)) & allowed
    levels = VoxelList(np.array(np.nonzero(mask))).grown(starts[mask], limits[mask], (2, 2, 0))
    assert np.array_equal(levels >= threshold, expected[mask])


@given(st.permutations(range(3)), st.tuples(*[st.sampled_from((-1, 1))] * 3))
def test_the_working_grid_keeps_each_voxel_where_it_is_in_space(order, signs):
    affine = np.eye(4)
    affine[:3, :3] = np.diag([1.0, 2, 3])[:, order] * signs
    image = np.zeros((4, 5, 6), np.float32)
    image[1, 3, 2] = 1
    grid = WorkingGrid.whole(image.shape, affine)
    working = grid.from_input(image)
    place_mm = apply_affine(grid.affine, np.argwhere(working)[0])
    assert place_mm == pytest.approx(apply_affine(affine, (1, 3, 2)))
    assert (np.diag(grid.affine) > 0).all()
    assert np.array_equal(grid.image_to_input(working), image)
    assert np.array_equal(grid.labels_to_input(working > 0), image > 0)
