"""Images placed by control points or by rational polynomials. GDAL evaluates both."""

import warnings
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from .._types import Floats, Region
from . import geodesy
from .geodesy import Pair
from .georeference import Georeference


@dataclass(frozen=True)
class ControlPoints(Georeference):
    """A polynomial through control points, of the order that a GIS would choose."""

    crs: str | None
    points: Floats
    """Row, column, x and y, shape (points, 4)."""

    def crop(self, region: Region) -> Self:
        return replace(self, points=self.points - [region[0].start, region[1].start, 0, 0])

    def gcps(self) -> list[Any]:
        """The points as rasterio writes them."""
        from rasterio.control import GroundControlPoint

        return [GroundControlPoint(*point) for point in self.points.tolist()]

    def without_jumps(self) -> Self:
        """Points across 180° or around a pole, in a projection that is centred on them.

        A GIS fits one polynomial to the points, which a jump in their longitudes ruins.
        """
        if not geodesy.is_geographic(self.crs):
            return self
        longitude, latitude = self.points[:, 2:].T
        if max(np.ptp(longitude), np.ptp(geodesy.unwrap(longitude, 0.0))) <= 180:
            return self
        import pyproj
        from pyproj.crs.coordinate_operation import AzimuthalEquidistantConversion

        middle = np.linalg.norm(
            self.points[:, :2] - self.points[:, :2].mean(axis=0), axis=1
        ).argmin()
        centre = AzimuthalEquidistantConversion(latitude[middle], longitude[middle])
        own = geodesy.parse_crs(self.crs)
        centred = pyproj.crs.ProjectedCRS(centre, "Centred on the image", geodetic_crs=own)
        x, y = pyproj.Transformer.from_crs(own, centred, always_xy=True).transform(
            longitude, latitude
        )
        return replace(
            self, crs=centred.to_wkt(), points=np.column_stack([self.points[:, :2], x, y])
        )

    def xy(self, rows: Any, columns: Any) -> Pair:
        from rasterio.transform import GCPTransformer

        points = self.points.copy()
        if geodesy.is_geographic(self.crs):
            points[:, 2] = geodesy.unwrap(points[:, 2], points[0, 2])
        return _evaluate(GCPTransformer(replace(self, points=points).gcps()), rows, columns)

    def locate(self, rows: Any, columns: Any) -> Pair | None:
        return geodesy.to_wgs84(self.crs, *self.xy(rows, columns))

    def describe(self) -> str:
        return f"{geodesy.crs_name(self.crs)}, by {len(self.points)} control points"


@dataclass(frozen=True)
class RationalPolynomials(Georeference):
    """A satellite's RPCs, on level ground at their own mean height."""

    rpcs: Any
    """A `rasterio.rpc.RPC`."""

    def crop(self, region: Region) -> Self:
        terms = self.rpcs.to_dict()
        terms["line_off"] -= region[0].start
        terms["samp_off"] -= region[1].start
        return replace(self, rpcs=type(self.rpcs)(**terms))

    def locate(self, rows: Any, columns: Any) -> Pair:
        from rasterio.transform import RPCTransformer

        # GDAL's inversion otherwise stops a tenth of a pixel from the answer.
        transformer = RPCTransformer(
            self.rpcs, RPC_HEIGHT=self.rpcs.height_off, RPC_PIXEL_ERROR_THRESHOLD=1e-6
        )
        return geodesy.tidy(*_evaluate(transformer, rows, columns))

    def is_usable(self) -> bool:
        """Whether the polynomials can be inverted at their own centre."""
        terms = np.hstack([term for term in self.rpcs.to_dict().values() if term is not None])
        if not np.isfinite(terms).all():
            return False
        try:
            with warnings.catch_warnings(action="ignore"):
                return bool(np.isfinite(self.locate(self.rpcs.line_off, self.rpcs.samp_off)).all())
        except Exception:  # GDAL's own errors have no public class
            return False

    def describe(self) -> str:
        return f"by RPCs, on level ground at {self.rpcs.height_off:g} m"


def _evaluate(transformer: Any, rows: Any, columns: Any) -> Pair:
    with transformer:
        if not np.size(rows):
            return np.empty(np.shape(rows)), np.empty(np.shape(rows))
        flat = (np.ravel(places).astype(float) for places in (rows, columns))
        x, y = transformer.xy(*flat, offset="ul")
    return np.reshape(x, np.shape(rows)), np.reshape(y, np.shape(rows))
