"""Sizes beyond which a call is refused, before any memory is taken."""

from .errors import ArgumentError

MAX_GRID = 10_000
MAX_DRAWS = 100_000
# Grid points times draws in one curve: 160 MB of doubles.
MAX_VALUES = 20_000_000
# Points of a given covariance, whose root takes time as their cube.
MAX_COVARIANCE = 4_000
MAX_LEVELS = 1_000
MAX_BASIS = 200
# Of a formula. Each resample costs their cube, and at this many a fit takes minutes.
MAX_COLUMNS = 1_000
# Rows times columns of a constrained spline, of which patsy holds about five copies at once.
MAX_CONSTRAINED = 80_000_000
MAX_CONTROLS = 500
# Rows times columns of the controls, of which a fit holds about four copies.
MAX_CONTROL_VALUES = 100_000_000
# Absorbed levels times the columns of a curve that has more than a spline may.
MAX_ABSORBED = 50_000_000
MAX_CUTOFFS = 20
MAX_SEASONS = 5
MAX_QUANTILES = 20
MAX_MESH = 2_000
MAX_FRAMES = 2_000
# In one frame: more than 8K video has. Rendering takes 30 to 60 bytes for each.
MAX_PIXELS = 40_000_000
# Of the result of resample_rows.
MAX_TABLE_ROWS = 50_000_000
MAX_TABLE_BYTES = 2_000_000_000

# Not a refusal: more clusters than this are merged at random, which keeps
# their total variance.
UNIT_LIMIT = 8192


def check_points(name: str, points: int) -> None:
    """Refuse a grid that is empty or too long."""
    if not 1 <= points <= MAX_GRID:
        raise ArgumentError(f"{name} has {points:,} points. Use 1 to the limit of {MAX_GRID:,}.")


def check_size(points: int, draws: int, quantiles: int = 1) -> None:
    """Refuse a curve too large to hold. Several quantiles are held together."""
    if points * draws * quantiles > MAX_VALUES:
        several = f" times {quantiles} quantiles" * (quantiles > 1)
        raise ArgumentError(
            f"n={points:,} grid points times n_boot={draws:,} draws{several} is above the limit of "
            f"{MAX_VALUES:,} values per curve. Lower n or n_boot."
        )


class TooWide(ArgumentError):
    """The curves between the cutoffs have too many columns to be fitted as one."""


def check_width(columns: int, sides: int, levels: int) -> None:
    """Refuse a curve with too many columns for its sides of cutoffs, or its absorbed levels."""
    if sides > 1 and columns > MAX_COLUMNS:
        raise TooWide(
            f"the {sides} curves between the cutoffs have {columns:,} columns in all, and with "
            f"controls or absorb the limit is {MAX_COLUMNS:,}. Use fewer cutoffs, or a smaller k."
        )
    if columns > MAX_BASIS and columns * levels > MAX_ABSORBED:
        raise ArgumentError(
            f"{columns:,} bins, levels or columns of x times {levels:,} absorbed levels is above "
            f"the limit of {MAX_ABSORBED:,}. Use at most {max(MAX_ABSORBED // levels, MAX_BASIS)}."
        )
