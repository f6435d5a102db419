"""The trackers, by their names."""

from rbtr_cli.options import Tracker
from rbtr_cli.tracking.following.tracker import MotionTracker
from rbtr_cli.tracking.protocol import ThingTracker


def open_tracker(tracker: Tracker, model: str | None) -> ThingTracker:
    if tracker is Tracker.MOTION:
        return MotionTracker()
    from rbtr_cli.tracking.sam.model import load_model
    from rbtr_cli.tracking.sam.tracker import SamTracker

    return SamTracker(load_model(model))
