import numpy as np
import pytest

from single_dir_estimator.geometry import linear, vectors

# The arguments: k a number, v a vector, m a matrix, p a positive definite one.
REFERENCES = {
    "add": ("vv", np.add),
    "subtract": ("vv", np.subtract),
    "scale": ("kv", np.multiply),
    "add_scaled": ("vkv", lambda a, k, b: a + k * b),
    "dot": ("vv", np.dot),
    "cross": ("vv", np.cross),
    "norm": ("v", np.linalg.norm),
    "unit": ("v", lambda a: a / np.linalg.norm(a)),
    "angle_between": ("vv", lambda a, b: np.arccos(a @ b / np.linalg.norm(a) / np.linalg.norm(b))),
    "diagonal": ("v", np.diag),
    "isotropic": ("k", lambda k: k * np.eye(3)),
    "hat": ("v", lambda a: np.cross(a, np.eye(3)).T),
    "outer": ("vv", np.outer),
    "transpose": ("m", np.transpose),
    "apply": ("mv", np.matmul),
    "apply_transposed": ("mv", lambda m, a: m.T @ a),
    "product": ("mm", np.matmul),
    "congruent": ("mm", lambda m, p: m @ p @ m.T),
    "plus": ("mkm", lambda m, k, n: m + k * n),
    "times": ("km", np.multiply),
    "trace": ("m", np.trace),
    "inner": ("mm", lambda m, n: np.trace(m.T @ n)),
    "determinant": ("m", np.linalg.det),
    "inverse": ("m", np.linalg.inv),
    "inverse_root": ("p", lambda p: np.linalg.inv(np.linalg.cholesky(p))),
    "largest_eigenvalue": ("p", lambda p: np.linalg.eigvalsh(p)[-1]),
    "radius": ("p", lambda p: np.sqrt(np.linalg.eigvalsh(p)[-1])),
}


def draw(kind, random):
    value = random.normal(size={"k": (), "v": 3, "m": (3, 3), "p": (3, 5)}[kind])
    return value @ value.T if kind == "p" else value


@pytest.mark.parametrize("name", REFERENCES)
def test_against_numpy(name):
    kinds, reference = REFERENCES[name]
    random = np.random.default_rng(0)
    for _ in range(20):
        arguments = [draw(kind, random) for kind in kinds]
        found = getattr(vectors if hasattr(vectors, name) else linear, name)(
            *(argument.tolist() for argument in arguments)
        )
        np.testing.assert_allclose(found, reference(*arguments), rtol=1e-10, atol=1e-13)


def test_vector_takes_three_floats():
    assert vectors.vector(np.arange(6), 2) == (2.0, 3.0, 4.0)


@pytest.mark.parametrize("a", [*np.eye(3), *-np.eye(3), (1, 1, 1), (1e-9, 5, 0)])
def test_perpendicular(a):
    found = vectors.perpendicular(a)
    assert (np.dot(found, a), np.linalg.norm(found)) == pytest.approx((0, 1))


@pytest.mark.parametrize(("b", "angle"), [((1, 1e-12, 0), 1e-12), ((-1, 1e-9, 0), np.pi - 1e-9)])
def test_the_angle_is_precise_at_both_ends(b, angle):
    assert vectors.angle_between((1, 0, 0), b) == pytest.approx(angle, rel=1e-14, abs=0)


@pytest.mark.parametrize(
    "values", [(1, 1, 1), (0, 1, 1), (1, 1 - 1e-8, 0.3), (1, 1e-16, 0), (-3, -2, -2), (0, 0, 0)]
)
@pytest.mark.parametrize("size", [1e-30, 1.0, 1e30])
def test_the_largest_eigenvalue_is_never_short_by_more_than_rounding(values, size):
    random = np.random.default_rng(1)
    for _ in range(50):
        axes = np.linalg.qr(random.normal(size=(3, 3)))[0]
        found = linear.largest_eigenvalue((size * axes @ np.diag(values) @ axes.T).tolist())
        assert -1e-14 <= found / size - max(values) <= 1e-6


def test_the_inverse_root_whitens_a_badly_scaled_shape():
    scales = np.diag([1e-12, 1.0, 1e9])
    shape = scales @ draw("p", np.random.default_rng(2)) @ scales
    root = np.array(linear.inverse_root(shape.tolist()))
    np.testing.assert_allclose(root @ shape @ root.T, np.eye(3), atol=1e-13)
