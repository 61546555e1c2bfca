"""The parameters of terrain and isostatic corrections, as a user writes them."""

from pydantic import Field

from gravadjust.geodesy.anomalies import CRUST_KG_M3
from gravadjust.geodesy.standard_reduction import CAP_RADIUS_KM
from gravadjust.settings import StrictSettings

#: The customary Airy-Heiskanen model: a crust of 30 km, on a mantle of 3,270 kg/m3.
CRUST_KM, CONTRAST_KG_M3 = 30.0, 600.0


class TerrainSettings(StrictSettings):
    """How far the terrain is taken, and the model of its compensation."""

    radius_km: float = Field(
        default=CAP_RADIUS_KM,
        ge=0.1,
        le=CAP_RADIUS_KM,
        description="How far out the terrain is taken. The models must cover all of it.",
    )
    density_kg_m3: float = Field(
        default=CRUST_KG_M3,
        ge=1500,
        le=3500,
        description="The density of the topography, for the isostatic correction.",
    )
    crust_km: float = Field(
        default=CRUST_KM, ge=10, le=60, description="The depth of the Moho under sea level."
    )
    contrast_kg_m3: float = Field(
        default=CONTRAST_KG_M3, ge=200, le=1000, description="The mantle's density less the root's."
    )
