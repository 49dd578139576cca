"""The elliptical wind direction rose of Hart (2025, doi:10.5194/wes-10-1821-2025)."""
