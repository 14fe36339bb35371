"""Layers on their way to hsad, and on their way back."""

import os
import re

from qgis.core import (
    QgsFeature,
    QgsFeatureRequest,
    QgsFields,
    QgsProcessingException,
    QgsProcessingFeatureSource,
    QgsProcessingLayerPostProcessorInterface,
    QgsVectorFileWriter,
)

_SUBDATASET = re.compile(r'\w+:"(.+)":/*(.+)')  # such as NETCDF:"scene.nc":radiance


def cube_source(layer):
    """The file behind a raster layer, and its variable if the layer is one of several."""
    parts = _SUBDATASET.fullmatch(layer.source())
    path, variable = parts.groups() if parts else (layer.source(), None)
    if not os.path.exists(path):
        raise QgsProcessingException(
            f"The layer {layer.name()} is not a file on this computer. Export it as a GeoTIFF."
        )
    return os.path.abspath(path), variable


def exported(source, folder, context, with_fields):
    """A GeoPackage of features as QGIS has them: selected, filtered or not yet saved."""
    # hsad repairs an invalid polygon, and says so.
    unchecked = QgsProcessingFeatureSource.FlagSkipGeometryValidityChecks
    features = source.getFeatures(QgsFeatureRequest(), unchecked)
    fields = source.fields() if with_fields else QgsFields()
    name = re.sub(r'[\\/:*?"<>|]', "_", source.sourceName())[:60]  # hsad's notes give this name
    folder.mkdir()
    path = folder / f"{name or 'layer'}.gpkg"
    return save(path, features, fields, source.wkbType(), source.sourceCrs(), context)


def save(path, features, fields, geometry_type, crs, context):
    options = QgsVectorFileWriter.SaveVectorOptions()
    options.driverName, options.layerName = "GPKG", "layer"
    options.layerOptions = ["FID=exported_fid"]  # merged layers repeat the values of 'fid'
    writer = QgsVectorFileWriter.create(
        str(path), fields, geometry_type, crs, context.transformContext(), options
    )
    for feature in features:
        copy = QgsFeature(fields)
        copy.setGeometry(feature.geometry())
        copy.setAttributes(feature.attributes()[: len(fields)])
        if writer.hasError() or not writer.addFeature(copy):
            raise QgsProcessingException(f"Cannot write {path}: {writer.errorMessage()}")
    del writer  # which closes the file
    return str(path)


class Styler(QgsProcessingLayerPostProcessorInterface):
    """Applies the style that hsad stored, which Processing skips, and keeps the objects on top."""

    alive = []  # noqa: RUF012  (QGIS does not keep the Python half of the object)

    def __init__(self, loaded):
        """``loaded`` is shared by the results of one run, and gathers their layers' ids."""
        super().__init__()
        self._loaded = loaded
        Styler.alive.append(self)

    def postProcessLayer(self, layer, context, feedback):
        layer.loadDefaultStyle()
        layer.triggerRepaint()
        self._loaded[layer.providerType()] = layer.id()
        tree = context.project().layerTreeRoot()
        objects, scores = (tree.findLayer(self._loaded.get(key, "")) for key in ("ogr", "gdal"))
        if objects is not None and scores is not None:
            group = scores.parent()
            group.insertChildNode(group.children().index(scores), objects.clone())
            objects.parent().removeChildNode(objects)
