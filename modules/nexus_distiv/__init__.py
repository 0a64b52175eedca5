"""DistIv: consumers choose rooftop PV, home batteries and load shifting."""
