"""What any layer does to a plane: boxes, morphology, pyramids, resampling, membranes."""
