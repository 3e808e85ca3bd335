"""Field surveys: four-electrode readings over open ground, or round a closed body."""
