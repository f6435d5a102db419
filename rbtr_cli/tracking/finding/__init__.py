"""Finding a thing again that has left, was hidden or has jumped, for any tracker."""
