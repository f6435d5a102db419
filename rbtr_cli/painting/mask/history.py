"""The marks, with those that Undo and Redo bring back. A history never changes."""

from typing import NamedTuple

from rbtr_cli.painting.mask.marks import Marks


class History(NamedTuple):
    marks: Marks
    done: tuple[Marks, ...] = ()
    undone: tuple[Marks, ...] = ()

    def plus(self, marks: Marks) -> "History":
        return History(marks, (*self.done, self.marks))

    def undo(self) -> "History":
        return History(self.done[-1], self.done[:-1], (*self.undone, self.marks)) if self.done else self

    def redo(self) -> "History":
        return History(self.undone[-1], (*self.done, self.marks), self.undone[:-1]) if self.undone else self
