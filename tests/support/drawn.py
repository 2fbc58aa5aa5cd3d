"""Reading data back out of plots."""

from pytest import approx


def curve(axes, label):
    """The x and y values of the first line whose label starts so."""
    line = next(line for line in axes.lines if line.get_label().startswith(label))
    return line.get_xydata().T


def assert_curve(points, function, every=1, **tolerance):
    xs, ys = (values[::every] for values in points)
    assert len(xs) > 1
    assert list(ys) == approx([function(x) for x in xs], **tolerance)
